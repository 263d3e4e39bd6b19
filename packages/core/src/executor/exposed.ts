import { AsyncResource } from 'node:async_hooks';
import { checkOptional, refuse } from '../support/checks.js';
import { type Carrier, fromCarrier } from '../telemetry/spans/carrier.js';
import { EMPTY_CONTEXT, loadApi, withContext } from '../telemetry/spans/otel.js';
import { type EncodeOptions, Encoder } from '../transport/codec/encoder.js';
import { encodeOutcome, parcelFrom, unpack } from '../transport/codec/parcel.js';
import type { CallMessage, ReplyMessage } from '../transport/messages.js';
import { HostLine } from '../worker/host-line.js';

/** Functions that tasks may call with `host()`, by name. */
export type ExposedFunctions = Readonly<Record<string, (...args: never[]) => unknown>>;

/** The answering end of `host()`. */
export class Exposed {
  readonly #executor: string;
  readonly #functions = new Map<string, (...args: unknown[]) => unknown>();
  /** A message comes in the async context of whoever started its worker, which may be some other request's. */
  readonly #scope: AsyncResource | undefined;

  constructor(executor: string, functions: ExposedFunctions | undefined) {
    checkOptional('expose', functions, 'object');
    this.#executor = executor;
    for (const [name, fn] of Object.entries(functions ?? {})) {
      if (typeof fn !== 'function') refuse(`expose.${name}`, 'a function', fn);
      if (name === 'then') throw new TypeError('expose.then cannot be called, as host() is no promise. Rename it.');
      this.#functions.set(name, fn.bind(functions) as (...args: unknown[]) => unknown);
    }
    this.#scope = functions && new AsyncResource('forkline.host');
  }

  /** Never rejects. The function is called in a microtask, as messages are also read where no application code may run. */
  async answer(call: CallMessage, encoding?: EncodeOptions): Promise<ReplyMessage> {
    const [outcome] = await Promise.allSettled([Promise.resolve(call).then(this.#run)]);
    const isFulfilled = outcome.status === 'fulfilled';
    const encoder = Encoder.take();
    const succeeded = encodeOutcome(encoder, isFulfilled, isFulfilled ? outcome.value : outcome.reason, encoding);
    const parcel = parcelFrom(encoder);
    encoder.release();
    return { type: 'reply', id: call.id, succeeded, parcel };
  }

  /** A line for a task that runs on this thread. Its values are copied all the same. */
  localLine(reportError: (error: unknown) => void): HostLine {
    const line: HostLine = new HostLine((message) => {
      if (message.type === 'call') void this.answer(message).then((reply) => line.receive(reply));
      else reportError(unpack(message.error));
    });
    return line;
  }

  readonly #run = ({ name, parcel, carrier }: CallMessage): unknown => {
    const fn = this.#functions.get(name);
    if (!fn || !this.#scope) throw this.#unknown(name);
    const { span, context = EMPTY_CONTEXT } = carrier === undefined ? {} : fromCarrier(carrier as Carrier);
    const above = span ? loadApi().trace.setSpanContext(context, span) : context;
    return this.#scope.runInAsyncScope(() => withContext(above, () => fn(...(unpack(parcel) as unknown[]))));
  };

  #unknown(name: string): TypeError {
    const names = [...this.#functions.keys()].join(', ');
    return new TypeError(
      `host().${name} is not exposed by "${this.#executor}". ` +
        (names
          ? `It exposes: ${names}.`
          : 'List it in the "expose" option of a thread or process pool. A task that came by Redis has no host.'),
    );
  }
}

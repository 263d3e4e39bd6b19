import { onAbort } from '../support/abort.js';
import { acrossCopies } from '../support/copies.js';
import { leftBehindError, refuseWait } from '../tasks/left-behind.js';
import { contexts, type HostCaller, type TaskContext } from '../tasks/task-context.js';
import { toCarrier } from '../telemetry/spans/carrier.js';
import { inSpan } from '../telemetry/spans/in-span.js';
import { activeContext, spanContextOf } from '../telemetry/spans/otel.js';
import type { EncodeOptions } from '../transport/codec/encoder.js';
import { type Parcel, pack, unpack } from '../transport/codec/parcel.js';
import type { CallMessage, ReplyMessage } from '../transport/messages.js';

/** The line to the pool that this thread serves, if it serves one. */
export const threadHost = acrossCopies<{ line?: HostCaller }>('hostLine', () => ({}));

export type Send = (message: CallMessage | { readonly type: 'call-failed'; readonly error: Parcel }) => void;

interface Call {
  readonly id: number;
  readonly label: string;
  /** A pool's setup and teardown call as no task. */
  readonly task: TaskContext | undefined;
  readonly resolve: (value: unknown) => void;
  readonly reject: (error: unknown) => void;
  /** What the caller holds. */
  answer?: Promise<unknown>;
  unsubscribe?: () => void;
}

/** The calling end of `host()`. A call ends with its reply, with an interrupt, or with its task. */
export class HostLine implements HostCaller {
  readonly #send: Send;
  readonly #encoding: EncodeOptions | undefined;
  readonly #calls = new Map<number, Call>();
  readonly #byTask = new WeakMap<TaskContext, Set<Call>>();
  #lastId = 0;

  constructor(send: Send, encoding?: EncodeOptions) {
    this.#send = send;
    this.#encoding = encoding;
  }

  call(name: string, args: unknown[]): Promise<unknown> {
    const task = contexts.getStore();
    const label = `host().${name}`;
    if (task?.outcome) return refuseWait(task, label);
    let call: Call | undefined;
    const begin = (resolve: Call['resolve'], reject: Call['reject']): void => {
      task?.throwIfInterrupted();
      const parcel = pack(args, `${label}: args`, this.#encoding);
      const context = activeContext();
      const id = ++this.#lastId;
      this.#send({ type: 'call', id, name, parcel, carrier: toCarrier(spanContextOf(context), false, context) });
      call = { id, label, task, resolve, reject };
      this.#open(call);
    };
    // The span handles a rejection of the first promise, which must not hide one that the caller leaves unhandled.
    const answer = inSpan(`host.${name}`, { 'code.function.name': name }, () => new Promise(begin)).then();
    if (call) call.answer = answer;
    return answer;
  }

  receive({ id, succeeded, parcel }: ReplyMessage): void {
    const call = this.#calls.get(id);
    if (!call) {
      if (!succeeded) this.#send({ type: 'call-failed', error: parcel });
      return;
    }
    this.#close(call);
    try {
      (succeeded ? call.resolve : call.reject)(unpack(parcel));
    } catch (error) {
      call.reject(error);
    }
  }

  #open(call: Call): void {
    const { task } = call;
    this.#calls.set(call.id, call);
    if (!task) return;
    this.#byTask.set(task, (this.#byTask.get(task) ?? new Set<Call>()).add(call));
    task.atEnd(this.#taskEnded);
    task.setWaitingOn(call.label);
    const { signal } = task;
    // The interrupt may have come just now, and then the signal will not fire.
    if (signal.aborted) queueMicrotask(() => this.#abandon(call, signal.reason));
    else call.unsubscribe = onAbort(signal, () => this.#abandon(call, signal.reason));
  }

  #close(call: Call): void {
    const others = call.task && this.#byTask.get(call.task);
    this.#calls.delete(call.id);
    call.unsubscribe?.();
    others?.delete(call);
    if (others?.size === 0) call.task?.setWaitingOn(undefined);
  }

  /** The function goes on, so a task may call one and not wait for it. */
  #abandon(call: Call, error: unknown): void {
    this.#close(call);
    call.answer?.catch(() => {});
    call.reject(error);
  }

  readonly #taskEnded = (task: TaskContext): void => {
    for (const call of this.#byTask.get(task) ?? []) this.#abandon(call, leftBehindError(task, call.label));
  };
}

import { isThenable } from '../../futures/thenable.js';
import { now } from '../../support/clock.js';
import type { TaskFunction } from '../../tasks/task.js';
import { decode } from '../../transport/codec/decoder.js';
import { Encoder } from '../../transport/codec/encoder.js';
import { wordsFor } from '../../transport/codec/format.js';
import { encodeOutcome } from '../../transport/codec/parcel.js';
import { Field, type Frame, FrameFlag, Kind, LEAVES_PROCESS } from '../../transport/pipes/frames.js';
import { LEAST_TIMED_BYTES } from '../../transport/slot-layout.js';
import { CostGauge } from '../cost-gauge.js';
import { type Callable, exportOf, loadedModule, loadModule } from '../loader.js';
import { sendItems } from '../streaming.js';
import { runAsTask } from '../task-scope.js';
import { runTraced } from '../tracing.js';
import { type Child, ChildContext } from './child-context.js';

/** The loop, as its runner sees it. */
export interface RunnerEvents {
  /** A task has ended later than the call that started it. */
  free(): void;
  /** A task has ended, and its result is about to be sent. */
  ended(time: number): void;
}

/** Takes tasks from their frames to their results. */
export class ChildRunner {
  /** The tasks in hand, by ticket. */
  readonly tasks = new Map<number, ChildContext>();
  readonly functions = new Map<number, TaskFunction>();
  /** When a task last started or ended. */
  lastActiveAt = 0;
  readonly #child: Child;
  readonly #events: RunnerEvents;
  readonly #callables: (Callable | undefined)[] = [];
  readonly #costs = new CostGauge();
  #lastClaimed = 0;

  constructor(child: Child, events: RunnerEvents) {
    this.#child = child;
    this.#events = events;
  }

  /** Starts the task, unless the pool has taken it back. Returns whether it did. It releases the frame. */
  start(frame: Frame): boolean {
    const callable = frame.has(FrameFlag.Gated) ? undefined : this.#callableOf(frame.get(Field.FunctionId));
    const time = now();
    this.#lastClaimed = frame.ticket;
    if (!this.#child.ledger.claim(frame.ticket, callable ? time : 0)) return false;
    const context = new ChildContext(this.#child, frame);
    this.tasks.set(context.ticket, context);
    if (callable) this.#run(context, frame, callable, time);
    else void this.#loadAndAsk(context, frame);
    return true;
  }

  #callableOf(functionId: number): Callable | undefined {
    const known = this.#callables[functionId];
    if (known) return known;
    const { path, exportName } = this.functions.get(functionId) as TaskFunction;
    this.#callables[functionId] = loadedModule(path)?.get(exportName);
    return this.#callables[functionId];
  }

  /** A load takes any time, and the task may be cancelled meanwhile. */
  async #loadAndAsk(context: ChildContext, frame: Frame): Promise<void> {
    const fn = this.functions.get(frame.get(Field.FunctionId)) as TaskFunction;
    if (!loadedModule(fn.path)) context.note({ type: 'loading', time: now() });
    try {
      const callable = exportOf(await loadModule(fn.path), fn);
      context.ask((mayStart) => {
        if (mayStart) this.#run(context, frame, callable, now());
        else this.#finish(context, false, undefined);
      });
    } catch (error) {
      this.#finishLater(context, false, error);
    }
  }

  #run(context: ChildContext, frame: Frame, callable: Callable, claimedAt: number): void {
    const { ticket } = context;
    const { region, valueAt } = frame;
    let result: unknown;
    try {
      const args = decode(region, valueAt) as unknown[];
      const carrierAt = frame.get(Field.CarrierAt);
      const carrier = carrierAt > 0 ? context.open(decode(region, valueAt + carrierAt)) : undefined;
      const copyStartedAt = frame.valueBytes < LEAST_TIMED_BYTES ? 0 : claimedAt;
      this.#costs.begin(ticket, frame.get(Field.FunctionId), this.tasks.size, claimedAt, copyStartedAt);
      this.lastActiveAt = context.startedAt = now();
      if (frame.has(FrameFlag.Announced)) this.#announce(context);
      const isStream = frame.has(FrameFlag.Stream);
      frame.release();
      const run = (): unknown => (isStream ? sendItems(context, callable(...args)) : callable(...args));
      result = runAsTask(context, carrier === undefined ? run : () => runTraced(carrier, context, run));
      if (isThenable(result)) {
        this.#await(context, result);
        return;
      }
    } catch (error) {
      this.#finish(context, false, error);
      return;
    }
    this.#finish(context, true, result);
  }

  #announce({ ticket, startedAt }: ChildContext): void {
    const { uplink } = this.#child;
    uplink.begin(Kind.Started, ticket);
    uplink.set(Field.StartedAt, startedAt);
    uplink.end();
    uplink.flush();
  }

  #await(context: ChildContext, result: PromiseLike<unknown>): void {
    if (context.ticket === this.#lastClaimed) this.#child.ledger.markAwaiting(context.ticket, context.startedAt);
    Promise.resolve(result).then(
      (value) => this.#finishLater(context, true, value),
      (error) => this.#finishLater(context, false, error),
    );
  }

  #finishLater(context: ChildContext, succeeded: boolean, result: unknown): void {
    this.#finish(context, succeeded, result);
    this.#events.free();
  }

  #finish(context: ChildContext, succeeded: boolean, result: unknown): void {
    const { uplink } = this.#child;
    const { ticket, startedAt } = context;
    context.end(succeeded);
    const endedAt = now();
    this.lastActiveAt = endedAt;
    const costs = this.#costs.end(ticket, this.tasks.size, endedAt);
    this.tasks.delete(ticket);
    const encoder = Encoder.take();
    const flags = encodeOutcome(encoder, succeeded, result, LEAVES_PROCESS) ? 0 : FrameFlag.Failed;
    const isTimed = encoder.length >= LEAST_TIMED_BYTES;
    const copyMs = isTimed ? (costs?.copyMs ?? 0) + now() - endedAt : costs?.copyMs;
    this.#events.ended(endedAt);
    uplink.begin(Kind.Done, ticket, flags);
    uplink.set(Field.StartedAt, startedAt);
    uplink.set(Field.EndedAt, endedAt);
    uplink.set(Field.CopyMs, copyMs ?? NaN);
    uplink.set(Field.ComputeMs, costs?.computeMs ?? NaN);
    uplink.set(Field.CoreWaitMs, costs?.coreWaitMs ?? NaN);
    uplink.end(encoder.region.words, 0, wordsFor(encoder.length));
    uplink.flush();
    encoder.release();
  }
}

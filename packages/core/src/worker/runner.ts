import { isThenable } from '../futures/thenable.js';
import { now } from '../support/clock.js';
import { discard } from '../transport/codec/attachments.js';
import { decode } from '../transport/codec/decoder.js';
import { Region } from '../transport/codec/format.js';
import type { Parcel } from '../transport/codec/parcel.js';
import { Flag, LEAST_TIMED_BYTES } from '../transport/slot-layout.js';
import { EventKind, Order } from '../transport/thread-memory.js';
import { CostGauge } from './cost-gauge.js';
import { Gate } from './gate.js';
import { type Callable, exportOf, loadedModule, loadModule } from './loader.js';
import { writeResult } from './result.js';
import { SlotContext } from './slot-context.js';
import { sendItems } from './streaming.js';
import { runAsTask } from './task-scope.js';
import { becomeBusy, becomeIdle, type Thread } from './thread.js';
import { runTraced } from './tracing.js';

/** Takes claimed tasks from their arguments to their results. */
export class Runner {
  /** Tasks in hand. */
  active = 0;
  /** When a task last started or ended. It spares the run loop a reading of the clock. */
  lastActiveAt = 0;
  /** How long the last task ran. */
  lastRunMs = Infinity;
  /** Called when a task ends later than the call that started it. */
  onFree: () => void = () => {};
  readonly gate: Gate;
  protected readonly thread: Thread;
  readonly #callables: (Callable | undefined)[] = [];
  readonly #costs = new CostGauge();
  readonly #awaiting = new Map<number, SlotContext>();

  constructor(thread: Thread) {
    this.thread = thread;
    this.gate = new Gate(thread, () => this.onFree());
    thread.link.onInterrupt = (slot) => this.#awaiting.get(slot)?.isInterrupted();
  }

  start(slot: number): void {
    const { slots } = this.thread;
    const { functionId, flags, serial } = slots.read(slot);
    const context = this.contextFor(slot, serial);
    const callable = this.#callables[functionId];
    this.active++;
    if (callable === undefined) void this.#loadAndStart(context);
    else if (flags & Flag.Gated) this.#ask(context, callable);
    else this.#run(context, callable, undefined);
  }

  protected contextFor(slot: number, serial: number): SlotContext {
    return new SlotContext(this.thread, slot, serial);
  }

  /** Calls the task's function. The task's context, and its span if it has a `carrier`, are active. */
  protected invoke(_context: SlotContext, callable: Callable, args: unknown[], _carrier: unknown): unknown {
    return callable(...args);
  }

  async #loadAndStart(context: SlotContext): Promise<void> {
    const { slots, link } = this.thread;
    const functionId = slots.functionId(context.slot);
    let callable: Callable;
    try {
      const fn = link.functionOf(functionId);
      const loaded = loadedModule(fn.path);
      if (!loaded) context.note({ type: 'loading', time: now() });
      // Waiting for a module that is there would let this thread claim more tasks before it starts this one.
      callable = exportOf(loaded ?? (await loadModule(fn.path)), fn);
      this.#callables[functionId] = callable;
    } catch (error) {
      this.#finishLater(context, false, error);
      return;
    }
    if (slots.flags(context.slot) & Flag.Gated) this.#ask(context, callable);
    else this.#run(context, callable, undefined);
    this.onFree();
  }

  #ask(context: SlotContext, callable: Callable): void {
    this.gate.ask(context.slot, (answer) => {
      if (answer instanceof Error) this.#finish(context, false, answer);
      else this.#run(context, callable, answer);
    });
  }

  #run(context: SlotContext, callable: Callable, parcel: Partial<Parcel> | undefined): void {
    const { slots, link } = this.thread;
    const { slot } = context;
    const { flags, functionId, offset: at } = slots.read(slot);
    let result: unknown;
    let isDecoded = false;
    link.hasMissed = false;
    try {
      const region = parcel?.bytes ? new Region(parcel.bytes) : slots.region;
      const copyStartedAt = flags & Flag.Large ? now() : 0;
      const args = decode(region, at, parcel?.attachments?.values, link) as unknown[];
      isDecoded = true;
      const carrier = flags & Flag.Traced ? context.open(decode(region, at + slots.carrierAt(slot))) : undefined;
      this.#costs.begin(slot, functionId, this.active, this.lastActiveAt, copyStartedAt);
      const time = now();
      this.lastActiveAt = time;
      if (slots.begin(slot, time)) {
        becomeBusy(this.thread, time);
        if (flags & Flag.Announced) this.#announce(slot);
        result = runAsTask(context, () =>
          carrier === undefined && (flags & Flag.Stream) === 0
            ? this.invoke(context, callable, args, carrier)
            : this.#enter(context, callable, args, carrier),
        );
      } else {
        discard(parcel?.attachments);
      }
      if (isThenable(result)) {
        this.#await(context, result);
        return;
      }
    } catch (error) {
      // Shared memory is not sent ahead to a thread that has fallen behind with its messages.
      if (!isDecoded && link.hasMissed && !parcel) this.#ask(context, callable);
      else this.#finish(context, false, error);
      return;
    }
    this.#finish(context, true, result);
  }

  #enter(context: SlotContext, callable: Callable, args: unknown[], carrier: unknown): unknown {
    const isStream = (this.thread.slots.flags(context.slot) & Flag.Stream) !== 0;
    const body: Callable = isStream ? (...given) => sendItems(context, callable(...given)) : callable;
    const run = (): unknown => this.invoke(context, body, args, carrier);
    return carrier === undefined ? run() : runTraced(carrier, context, run);
  }

  #announce(slot: number): void {
    this.thread.memory.emit(EventKind.Started, slot);
    this.thread.notifier.notify();
  }

  #await(context: SlotContext, result: PromiseLike<unknown>): void {
    this.#awaiting.set(context.slot, context);
    this.thread.slots.markAwaiting(context.slot);
    Promise.resolve(result).then(
      (value) => this.#finishLater(context, true, value),
      (error) => this.#finishLater(context, false, error),
    );
  }

  #finishLater(context: SlotContext, succeeded: boolean, result: unknown): void {
    this.#awaiting.delete(context.slot);
    this.#finish(context, succeeded, result);
    this.onFree();
  }

  #finish(context: SlotContext, succeeded: boolean, result: unknown): void {
    const { slots, memory, notifier, index } = this.thread;
    const { slot } = context;
    context.end(succeeded);
    // It may have failed before its start, and the error is about to take the place of its arguments.
    if (!succeeded) slots.withdraw(slot);
    const time = now();
    const isUrgent = (slots.flags(slot) & Flag.Urgent) !== 0;
    const costs = this.#costs.end(slot, this.active, time);
    const copyStartedAt = costs ? now() : time;
    const resultBytes = writeResult(context, succeeded, result);
    if (costs || resultBytes >= LEAST_TIMED_BYTES) this.#tellCosts(slot, costs, resultBytes, copyStartedAt);
    this.lastRunMs = time - this.lastActiveAt;
    this.lastActiveAt = time;
    memory.countCompleted();
    this.active--;
    if (this.#awaiting.size === 0) this.idle(time);
    if (slots.finish(slot, index, time)) {
      memory.emit(EventKind.Done, slot);
      if (isUrgent) notifier.notify();
      else notifier.notifyResult(slots);
    } else {
      memory.order = Order.Halt;
    }
  }

  #tellCosts(slot: number, costs: ReturnType<CostGauge['end']>, resultBytes: number, copyStartedAt: number): void {
    const copyMs = (costs?.copyMs ?? 0) + (resultBytes < LEAST_TIMED_BYTES ? 0 : now() - copyStartedAt);
    const { computeMs, coreWaitMs } = costs ?? {};
    this.thread.slots.describeCosts(slot, { resultBytes, copyMs, computeMs, coreWaitMs });
  }

  /** Called when a task has ended and no other is running. Some may be in hand that have yet to start. */
  protected idle(time: number): void {
    becomeIdle(this.thread, time);
  }
}

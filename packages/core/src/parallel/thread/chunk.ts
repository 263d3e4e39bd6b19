import { isThenable } from '../../futures/thenable.js';
import { Alarm } from '../../support/alarm.js';
import { now } from '../../support/clock.js';
import { taskFunction } from '../../tasks/task.js';
import { contexts } from '../../tasks/task-context.js';
import { type Parcel, pack, unpack } from '../../transport/codec/parcel.js';
import { type Callable, exportOf, loadModule } from '../../worker/loader.js';
import { blame } from '../blame.js';
import type { Call, Kept, Reply } from '../protocol.js';

/** Nobody tells a thread that a job has ended. It forgets a job's values when they have been out of use for a while. */
const KEPT = { mostJobs: 8, idleMs: 5000 };
/** The clock costs more than the quickest items, so while items are that quick it is read only for every few. */
const STRIDE = { most: 32, quickMs: 0.02 };

/** The least recently used first. */
const kept = new Map<string, { values: readonly unknown[]; expiry?: Alarm }>();

function forget(id: string): void {
  kept.get(id)?.expiry?.cancel();
  kept.delete(id);
}

function valuesOf({ id, values, parcel }: Kept): readonly unknown[] | undefined {
  return kept.get(id)?.values ?? values ?? (parcel && (unpack(parcel) as unknown[]));
}

function keep(id: string, values: readonly unknown[]): void {
  if (values.length === 0) return;
  forget(id);
  kept.set(id, { values, expiry: new Alarm(KEPT.idleMs, () => forget(id)).unref() });
  if (kept.size > KEPT.mostJobs) forget(kept.keys().next().value as string);
}

/** Makes a task function of `work`. It gives `null` if this thread lacks values that the call left out. */
export function chunkTask<Args extends unknown[], T>(
  work: (chunk: Chunk, ...args: Args) => Reply<T> | Promise<Reply<T>>,
): (call: Call, ...args: Args) => Promise<Reply<T> | null> {
  return async (call, ...args) => {
    const functions: Callable[] = [];
    for (const { path, module, export: name } of call.functions) {
      functions.push(exportOf(await loadModule(path as string), taskFunction(path as string, module, name)));
    }
    const values = call.kept.map(valuesOf) as (readonly unknown[])[];
    if (!values.every(Boolean)) return null;
    const keepAll = (): void => {
      for (const [index, { id }] of call.kept.entries()) keep(id, values[index]);
    };
    // Before, for chunks that run beside this one, and after, as this one may outlast the expiry.
    keepAll();
    try {
      return await work(new Chunk(call, functions, values), ...args);
    } finally {
      keepAll();
    }
  };
}

/** A chunk on its thread: the user's functions, with their `args` bound, and its clock. */
export class Chunk {
  readonly functions: readonly Callable[];
  /** What the kind of chunk keeps beside the user's `args`. */
  readonly more: readonly unknown[];
  readonly #call: Call;
  readonly #context = contexts.getStore();
  readonly #startedAt = now();
  #checkedAt = this.#startedAt;
  #stride = 1;
  #untilCheck = 1;

  constructor(call: Call, functions: readonly Callable[], [args, more]: (readonly unknown[])[]) {
    const bind =
      (fn: Callable): Callable =>
      (...own) =>
        fn(...own, ...args);
    this.functions = args.length === 0 ? functions : functions.map(bind);
    this.more = more;
    this.#call = call;
  }

  /** Call it after each item. Says whether the chunk's time is up, and throws if it has been interrupted. */
  isOver(): boolean {
    return --this.#untilCheck === 0 && this.#check();
  }

  throwIfInterrupted(): void {
    this.#context?.throwIfInterrupted();
  }

  /** The error to throw for what the first function threw. */
  blameItem(thrown: unknown, itemIndex: number, also = ''): Error {
    return blame(thrown, `at item ${itemIndex}${also}${this.#inFunction}`, { itemIndex });
  }

  blameLine(thrown: unknown, lineNumber: number, path: string): Error {
    return blame(thrown, `at line ${lineNumber} of ${path}${this.#inFunction}`, { lineNumber });
  }

  /** Adds items to the accumulator, and says whether the time is up. Even if it throws, `count` tells how many it added. */
  async fold(items: ArrayLike<unknown>, progress: { accumulator: unknown; count: number }): Promise<boolean> {
    const [add] = this.functions;
    let { accumulator } = progress;
    let count = 0;
    let isOver = false;
    try {
      while (count < items.length && !isOver) {
        accumulator = add(accumulator, items[count]);
        if (isThenable(accumulator)) accumulator = await accumulator;
        count++;
        isOver = this.isOver();
      }
      return isOver;
    } finally {
      progress.accumulator = accumulator;
      progress.count = count;
    }
  }

  reply<T>(value: T, count: number): Reply<T> {
    return { value, count, ms: now() - this.#startedAt };
  }

  replyWithAccumulator(accumulator: unknown, count: number): Reply<unknown> {
    const { ms } = this.reply(accumulator, count);
    const value = this.#call.packs ? pack(accumulator, 'accumulator') : accumulator;
    return { value, count, ms, packMs: now() - this.#startedAt - ms };
  }

  accumulatorFrom(sent: unknown): unknown {
    return this.#call.packs ? unpack(sent as Parcel) : sent;
  }

  get #inFunction(): string {
    const [fn] = this.#call.functions;
    return fn ? `, in ${fn.module}.${fn.export}` : '';
  }

  #check(): boolean {
    this.throwIfInterrupted();
    const time = now();
    this.#stride = time - this.#checkedAt < STRIDE.quickMs ? Math.min(2 * this.#stride, STRIDE.most) : 1;
    this.#untilCheck = this.#stride;
    this.#checkedAt = time;
    return time - this.#startedAt > this.#call.budgetMs;
  }
}

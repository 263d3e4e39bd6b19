import { opendirSync } from 'node:fs';
import { setInterval } from 'node:timers';
import type { Worker } from 'node:worker_threads';
import { afterLooks, forgetExit, forgetLooks, type ThreadFacts, threadTimeOf } from '@forkline/core/observe';
import { guarded, now } from '@forkline/core/support';
import type { ForeignTask } from './foreign-task.js';
import type { Maker } from './maker.js';
import { wrap } from './wrap.js';

/** How long a termination waits for the open looks. V8 may drop one that lands in a look, so it is then repeated. */
const TERMINATE_AGAIN_MS = 500;
/** The least time over which a thread's load is judged. */
const LOAD_SPAN_MS = 200;
/** A thread has rested if it worked, or its event loop was active, for less than these shares of that. */
const RESTED = { work: 0.2, loop: 0.95 };

/** The system's id of the thread that was started last. Linux lists them in that order. */
export function newestSystemId(): number {
  try {
    const threads = opendirSync('/proc/self/task');
    let name = '0';
    for (let entry = threads.readSync(); entry; entry = threads.readSync()) ({ name } = entry);
    threads.closeSync();
    return Number(name);
  } catch {
    return 0;
  }
}

export interface ThreadListener {
  crashed(thread: ForeignThread, error: Error): void;
  exited(thread: ForeignThread): void;
}

/** A `Worker` that no executor of ours made. It gets no listener, which could keep the process alive or swallow an error. */
export class ForeignThread {
  readonly worker: Worker;
  /** Node forgets it when the thread ends. */
  readonly threadId: number;
  readonly maker: Maker;
  readonly startedAt = now();
  /** The tasks that its pool has given it, where those can be seen. */
  readonly running = new Set<ForeignTask>();
  index = 0;
  systemId: number;
  heapUsedBytes = 0;
  /** Since when it has worked with no rest and no message, or 0. */
  restlessSince = 0;
  isOnline: boolean;
  #isTerminating = false;
  #hasFailed = false;
  #completed = 0;
  /** The time with tasks, up to `#busySince` if it has some now. */
  #taskMs = 0;
  #busySince = 0;
  /** For a thread whose tasks cannot be seen: the time that it has worked, as of the last reading. */
  #load = { at: this.startedAt, busyMs: 0, workMs: 0, activeMs: 0, isBusy: false };

  constructor(worker: Worker, maker: Maker, systemId: number, listener: ThreadListener) {
    this.worker = worker;
    this.threadId = worker.threadId;
    this.maker = maker;
    this.systemId = systemId;
    this.isOnline = this.#loop().active > 0;
    wrap(worker, 'emit', (_, [event, value]) => guarded('The monitor', () => this.#hear(event, value, listener)));
    this.#keepTerminationFromLooks();
  }

  /** Node tells that only by giving no more figures for its event loop. */
  get isEnding(): boolean {
    const { idle, active } = this.#loop();
    return this.#isTerminating || this.#hasFailed || (this.#load.activeMs > 0 && (idle < 0 || active === 0));
  }

  get hasWorked(): boolean {
    return this.#completed > 0;
  }

  begin(task: ForeignTask): void {
    if (this.running.size === 0) this.#busySince = task.startedAt;
    this.running.add(task);
  }

  end(task: ForeignTask): void {
    if (!this.running.delete(task)) return;
    this.#completed++;
    this.restlessSince = 0;
    if (this.running.size === 0) this.#taskMs += task.endedAt - this.#busySince;
  }

  facts(seesTasks: boolean): ThreadFacts {
    this.#readLoad();
    const isBusy = seesTasks ? this.running.size > 0 : this.#load.isBusy;
    const taskMs = this.#taskMs + (this.running.size > 0 ? now() - this.#busySince : 0);
    return {
      threadId: this.threadId,
      index: this.index,
      state: this.isEnding ? 'terminating' : !this.isOnline ? 'starting' : isBusy ? 'busy' : 'idle',
      startedAt: this.startedAt,
      busyMs: seesTasks ? taskMs : this.#load.busyMs,
      completed: this.#completed,
      heapUsedBytes: this.heapUsedBytes,
      heapLimitBytes: (this.worker.resourceLimits?.maxOldGenerationSizeMb ?? 0) * 2 ** 20,
      heapOldBytes: 0,
      externalBytes: 0,
      systemId: this.systemId,
      loopIdleMs: Math.max(this.#loop().idle, 0),
      running: Array.from(this.running, (task) => ({ task, waitingOn: undefined })),
    };
  }

  #loop(): { idle: number; active: number } {
    return this.worker.performance.eventLoopUtilization();
  }

  /** An event loop is not idle while its thread sleeps in `Atomics.wait`, so the system's figures come first. */
  #readLoad(): void {
    const [before, at] = [this.#load, now()];
    if (at - before.at < LOAD_SPAN_MS) return;
    const time = threadTimeOf(this.systemId);
    const workMs = time ? time.cpuMs + (time.coreWaitMs ?? 0) : 0;
    const activeMs = this.#loop().active;
    const worked = time ? workMs - before.workMs : activeMs - before.activeMs;
    const share = Math.min(Math.max(worked / (at - before.at), 0), 1);
    const hasRested =
      share < RESTED.work || (activeMs > 0 && activeMs - before.activeMs < RESTED.loop * (at - before.at));
    const isKnown = time !== undefined || this.maker.file !== '';
    this.restlessSince = hasRested || !isKnown ? 0 : this.restlessSince || at;
    this.#load = { at, workMs, activeMs, busyMs: before.busyMs + share * (at - before.at), isBusy: share >= 0.5 };
  }

  #hear(event: unknown, value: unknown, listener: ThreadListener): void {
    if (event === 'message') this.restlessSince = 0;
    else if (event === 'online') this.isOnline = true;
    else if (event === 'error' && !this.#hasFailed) {
      this.#hasFailed = true;
      listener.crashed(this, value instanceof Error ? value : new Error(String(value)));
    } else if (event === 'exit') {
      const wasExpected = this.#isTerminating || this.#hasFailed || (value === 0 && this.running.size === 0);
      if (!wasExpected) listener.crashed(this, new Error(`The thread exited with code ${value}`));
      forgetLooks(this.threadId);
      forgetExit(this.threadId);
      listener.exited(this);
    }
  }

  /** Node can abort if a thread is terminated while the inspector runs code on it. With no look open, nothing changes. */
  #keepTerminationFromLooks(): void {
    const { worker } = this;
    const terminate = worker.terminate;
    const value = (...args: []): Promise<number> => {
      if (worker.threadId < 0) return terminate.apply(worker, args);
      this.#isTerminating = true;
      let exit: Promise<number> | undefined;
      afterLooks(this.threadId, () => (exit ??= terminate.apply(worker, args)));
      if (exit) return exit;
      worker.ref();
      const again = setInterval(() => (exit = terminate.call(worker)), TERMINATE_AGAIN_MS).unref();
      return new Promise<number>((resolve) => worker.once('exit', resolve)).finally(() => clearInterval(again));
    };
    Object.defineProperty(worker, 'terminate', { value, writable: true, configurable: true });
  }
}

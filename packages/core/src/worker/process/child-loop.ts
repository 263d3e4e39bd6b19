import { setImmediate } from 'node:timers';
import { now } from '../../support/clock.js';
import { Fifo } from '../../support/fifo.js';
import { killOwnTree } from '../../support/process-tree.js';
import { type Frame, FrameFlag, LEAVES_PROCESS } from '../../transport/pipes/frames.js';
import type { ProcessBoot, ToChild } from '../../transport/pipes/messages.js';
import { HostLine } from '../host-line.js';
import { failedImports } from '../loader.js';
import { MetricSender } from '../metric-sender.js';
import { Recycler } from '../recycler.js';
import type { Child } from './child-context.js';
import { ChildRunner, type RunnerEvents } from './child-runner.js';

/** How long a run of tasks may hold the thread before its event loop gets a turn. */
const SLICE_MS = 4;
const CHECK_MEMORY_EVERY_MS = 1;

/** Starts the tasks that the pool has sent, in order, while there is room for them. */
export class ChildLoop implements RunnerEvents {
  readonly waiting = new Fifo<Frame>();
  readonly metrics: MetricSender;
  readonly host: HostLine;
  readonly #child: Child;
  readonly #boot: ProcessBoot;
  readonly #runner: ChildRunner;
  #recycler: Recycler | undefined;
  #state: 'serving' | 'recycling' | 'retiring' = 'serving';
  #yieldAt = 0;
  #isYielding = false;
  /** Whether more tasks waited in the pool when it sent the last one that was taken. */
  #hasBacklog = false;
  #checkedMemoryAt = 0;
  #onRetired: (() => void) | undefined;

  constructor(child: Child, boot: ProcessBoot) {
    this.#child = child;
    this.#boot = boot;
    this.#runner = new ChildRunner(child, this);
    this.#recycler = boot.recycle && new Recycler(boot.recycle);
    failedImports.listener = () => this.#failedImport();
    this.host = new HostLine((message) => child.uplink.post(message), LEAVES_PROCESS);
    this.metrics = new MetricSender((increases) => child.uplink.post({ type: 'metrics', increases }));
  }

  /** Resolves when the child has been told to retire and has finished its tasks. */
  run(): Promise<void> {
    this.ended(now());
    this.#child.uplink.post({ type: 'ready' });
    return new Promise((resolve) => {
      this.#onRetired = resolve;
      this.resume();
    });
  }

  receive(ticket: number, message: Exclude<ToChild, ProcessBoot>): void {
    if (message.type === 'function') this.#runner.functions.set(message.fn.id, message.fn);
    else if (message.type === 'retire') this.#state = 'retiring';
    else if (message.type === 'reply') this.host.receive(message);
    else this.#runner.tasks.get(ticket)?.receive(message);
  }

  /** Call in a fresh turn of the event loop. */
  readonly resume = (): void => {
    this.#isYielding = false;
    this.#yieldAt = now() + SLICE_MS;
    this.free();
  };

  free(): void {
    const runner = this.#runner;
    if (this.#isYielding) return;
    while (this.#state === 'serving' && runner.tasks.size < this.#boot.tasksPerThread) {
      if (this.#recycler?.isDue(runner.lastActiveAt) && (this.#recycler.hasServedQueue || this.waiting.size === 0)) {
        this.#state = 'recycling';
        this.#child.uplink.post({ type: 'recycling', tasksInHand: runner.tasks.size });
      } else if (this.waiting.size === 0) {
        break;
      } else if (runner.lastActiveAt > this.#yieldAt) {
        this.#isYielding = true;
        setImmediate(this.resume);
        break;
      } else {
        const frame = this.waiting.shift() as Frame;
        this.#hasBacklog = frame.has(FrameFlag.HasFollowers);
        const isFromQueue = !frame.has(FrameFlag.Pinned);
        if (runner.start(frame)) this.#recycler?.noteWork(isFromQueue);
      }
    }
    this.metrics.offer(runner.lastActiveAt);
    if (this.#state === 'retiring' && runner.tasks.size === 0) this.#onRetired?.();
  }

  #failedImport(): void {
    this.#recycler ??= new Recycler({ tasks: undefined, heapMb: undefined });
    this.#recycler.noteFailedImport(() => this.waiting.size > 0 || this.#hasBacklog);
  }

  /** A task that passes the limit between two looks of the watchdog must not leave the blame to the next. */
  ended(time: number): void {
    const { maxRssBytes } = this.#boot;
    if (maxRssBytes === Infinity || time - this.#checkedMemoryAt < CHECK_MEMORY_EVERY_MS) return;
    this.#checkedMemoryAt = time;
    const rssBytes = process.memoryUsage.rss();
    if (rssBytes <= maxRssBytes) return;
    this.#child.uplink.post({ type: 'overgrown', rssBytes });
    killOwnTree();
  }
}

import { clearInterval, setInterval } from 'node:timers';
import {
  MessageChannel,
  type MessagePort,
  receiveMessageOnPort,
  type Worker,
  type WorkerOptions,
} from 'node:worker_threads';
import { Alarm } from '../../support/alarm.js';
import { now } from '../../support/clock.js';
import { forgetExit, shareExitGate } from '../../support/exit-gate.js';
import { afterLooks, forgetLooks } from '../../support/looks.js';
import { packageFile } from '../../support/package-file.js';
import { startWorker } from '../../support/start-worker.js';
import { guarded } from '../../support/warn.js';
import { addTaskMetrics, type MetricValues } from '../../telemetry/task-metrics.js';
import { replaceClosedPorts } from '../../transport/codec/attachments.js';
import { type Parcel, postParcel } from '../../transport/codec/parcel.js';
import { endingChecks, markEnded, markExited, openEndedThreads } from '../../transport/ended-threads.js';
import { openLockReports } from '../../transport/lock-reports.js';
import type { Boot, FromWorker, ReplyMessage, ToWorker } from '../../transport/messages.js';
import { Order, ThreadMemory } from '../../transport/thread-memory.js';
import { readFromWorker, writeToWorker } from '../../transport/wire.js';
import { PoolWorker, TERMINATION_WAIT_MS, terminals } from '../workers/pool-worker.js';
import type { PoolSettings } from '../workers/settings.js';
import type { PoolMemory } from './pool-memory.js';
import { ThreadChildren } from './thread-children.js';

/** V8 drops a termination that lands in a debugger's code, so it is repeated. This also bounds the wait for a look. */
const TERMINATE_AGAIN_MS = 500;
/** Node stops the threads below a thread just after that one. Only the `exit` event says for sure that it has. */
const NESTED_THREADS_STOP_MS = 1000;

/** The back end, as one of its threads sees it. */
export interface ThreadHost {
  readonly settings: PoolSettings;
  readonly memory: PoolMemory;
  readonly supervisor: {
    /** The thread has not stopped, though it was terminated. */
    stuck(thread: PoolThread): void;
    exited(thread: PoolThread, exitCode: number): void;
  };
  createWorker(entry: string | URL, options: WorkerOptions): Worker;
  boot(index: number): Partial<Boot>;
  message(thread: PoolThread, message: FromWorker): void;
  /** The thread is halted and about to be terminated, so each of its async waits must be ended now. */
  terminating(thread: PoolThread): void;
}

/** The main thread's handle on one worker. It keeps the process alive only while the worker is on its way out. */
export class PoolThread extends PoolWorker {
  readonly threadId: number;
  readonly memory: ThreadMemory;
  readonly #worker: Worker;
  readonly #port: MessagePort;
  readonly #host: ThreadHost;
  readonly #children = new ThreadChildren();
  #stoppedAt = 0;
  #giveUp: Alarm | undefined;
  #retries: NodeJS.Timeout | undefined;

  constructor(index: number, host: ThreadHost) {
    super(index);
    const { settings, memory: pool } = host;
    const extraBoot = host.boot(index);
    this.#host = host;
    this.memory = ThreadMemory.create(pool.slots.capacity);
    // Not `argv[1]`, by which a module that is both the program and a task module would start the program again.
    const argv = process.argv.slice(2);
    const options = { ...settings.worker, argv, name: `${settings.name}-${index}` } as WorkerOptions;
    openEndedThreads();
    openLockReports();
    shareExitGate();
    const file = packageFile(settings.kind === 'fork-join' ? 'fork-join-worker.cjs' : 'worker.cjs');
    this.#worker = startWorker(file, options, (...args) => host.createWorker(...args));
    this.threadId = this.#worker.threadId;
    // The application can get at the worker and terminate it too.
    const terminate = this.#worker.terminate.bind(this.#worker);
    this.#worker.terminate = (...args) => {
      this.memory.order = Order.Halt;
      // Once it has exited, its index may be another thread's.
      if (this.#worker.threadId === -1) return terminate(...args);
      host.terminating(this);
      const exited = terminate(...args);
      this.#children.kill(this.memory.figures(now()).systemId);
      return exited;
    };
    const { port1, port2 } = new MessageChannel();
    this.#port = port1;
    const boot: Boot = {
      index,
      port: port2,
      slots: pool.slots.buffer,
      capacity: pool.slots.capacity,
      parking: pool.parking.buffer,
      busy: pool.busy.buffer,
      notifier: pool.notifier.buffer,
      memory: this.memory.buffer,
      tasksPerThread: settings.tasksPerThread,
      spinMs: settings.spinMs,
      recycle: settings.recycle,
      setup: settings.setup,
      teardown: settings.teardown,
      terminals: terminals(),
      ...extraBoot,
    };
    pool.parking.admit(index);
    pool.busy.admit(index);
    this.#worker.postMessage(boot, [port2]);
    this.#worker.on('error', (cause) => {
      this.failure ??= { cause, isKill: false };
    });
    this.#worker.once('online', () => endingChecks.add(this.#checkEnded));
    this.#worker.once('exit', (exitCode) => {
      markExited(this.threadId);
      forgetLooks(this.threadId);
      forgetExit(this.threadId);
      endingChecks.delete(this.#checkEnded);
      this.#giveUp?.cancel();
      clearInterval(this.#retries);
      this.drainMessages();
      if (this.memory.order !== Order.Retire || this.failure || this.exitCall) this.#children.kill();
      host.supervisor.exited(this, exitCode);
      port1.close();
    });
    port1.on('message', (data) => this.#receive(data));
    port1.on('messageerror', () => this.memory.countRead());
    port1.unref();
    this.#worker.unref();
  }

  get title(): string {
    return `Thread ${this.threadId}`;
  }

  get isBusy(): boolean {
    return this.memory.isBusy;
  }

  get completed(): number {
    return this.memory.completed;
  }

  get idleSince(): number {
    return this.memory.idleSince;
  }

  /** How long its event loop has had nothing to do. */
  get loopIdleMs(): number {
    return Math.max(0, this.#worker.performance.eventLoopUtilization().idle);
  }

  override moveTo(seat: number | undefined): void {
    super.moveTo(seat);
    this.memory.seat = seat ?? -1;
    this.tellOfSeatedJob();
  }

  /** Call after a slot has been given to its seat. */
  tellOfSeatedJob(): void {
    this.memory.countSeating();
    this.#host.memory.parking.wake(this.index);
  }

  post(message: ToWorker): void {
    this.#port.postMessage(message);
  }

  reply(message: ReplyMessage): void {
    postParcel(this.#port, message, message.parcel);
  }

  /** Answers the thread's request for `slot`. Throws if Node refuses the parcel. */
  sendArguments(slot: number, parcel: Partial<Parcel>): void {
    const send = (): void => postParcel(this.#port, writeToWorker({ type: 'go', slot, parcel }), parcel);
    try {
      send();
    } catch {
      if (parcel.attachments) replaceClosedPorts(parcel.attachments);
      send();
    }
  }

  /** Handles the waiting messages now, without a turn of the event loop. It leaves those that come meanwhile. */
  drainMessages(): void {
    for (let left = this.memory.unreadMessages + 1; left > 0; left--) {
      const next = receiveMessageOnPort(this.#port);
      if (!next) return;
      this.#receive(next.message);
    }
  }

  protected askToRetire(): void {
    this.memory.retire();
    this.#host.memory.parking.wake(this.index);
    this.#worker.ref();
  }

  protected terminate(): void {
    this.memory.order = Order.Halt;
    let hasTerminated = false;
    const terminate = (): void => {
      hasTerminated = true;
      void this.#worker.terminate();
    };
    this.#worker.setMaxListeners(0).ref();
    // A look can outlast the pool's wait, and terminating then would make the thread hold the process open again.
    afterLooks(this.threadId, () => hasTerminated || this.#children.killAndThen(terminate));
    this.#retries = setInterval(terminate, TERMINATE_AGAIN_MS);
    this.#giveUp = new Alarm(TERMINATION_WAIT_MS, () => {
      clearInterval(this.#retries);
      markEnded(this.threadId);
      this.#worker.unref();
      this.#host.supervisor.stuck(this);
    });
  }

  /** Once a thread has been ready, Node gives these figures for it only when it has stopped. */
  readonly #checkEnded = (): void => {
    const { idle, active } = this.#worker.performance.eventLoopUtilization();
    if (!this.isReady || (idle >= 0 && active !== 0)) return;
    this.#stoppedAt ||= now();
    if (now() - this.#stoppedAt > NESTED_THREADS_STOP_MS) markExited(this.threadId);
    else markEnded(this.threadId);
  };

  #receive(data: Parameters<typeof readFromWorker>[0]): void {
    const message = readFromWorker(data);
    this.memory.countRead();
    if (message.type === 'output')
      guarded('Printing', () => process[message.stream].write(message.chunk, message.encoding));
    else if (message.type === 'child') this.#children.note(message);
    else if (message.type === 'metrics') addTaskMetrics(message.increases as MetricValues[]);
    else this.#host.message(this, message);
  }
}

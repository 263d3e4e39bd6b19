import type { ChildProcess } from 'node:child_process';
import { childThreadId } from '@forkline/facts/thread-ids';
import type { WorkerLostError } from '../../errors.js';
import { Alarm } from '../../support/alarm.js';
import { now } from '../../support/clock.js';
import { killGroup, killTree } from '../../support/process-tree.js';
import { guarded } from '../../support/warn.js';
import { addTaskMetrics, type MetricValues } from '../../telemetry/task-metrics.js';
import { decode } from '../../transport/codec/decoder.js';
import type { CallMessage, ReplyMessage } from '../../transport/messages.js';
import { FrameReader, FrameWriter, Kind } from '../../transport/pipes/frames.js';
import { Fd, type FromChild, type ToChild } from '../../transport/pipes/messages.js';
import { type HeapFigures, Order } from '../../transport/thread-memory.js';
import { PoolWorker, TERMINATION_WAIT_MS, terminals } from '../workers/pool-worker.js';
import type { Supervisor } from '../workers/supervisor.js';
import { Hand, type HandOwner } from './hand.js';
import { Inlet } from './inlet.js';
import { LastWords } from './last-words.js';
import type { Launch } from './launch.js';
import type { ProcessSettings } from './options.js';
import { WatchdogLine, type WatchdogNews } from './watchdog-line.js';

/** How long the pipes of a child that has exited may stay open. A daemon that it started can hold its stderr. */
const CLOSING_MS = 100;
const MB = 2 ** 20;

/** The back end, as one of its children sees it. */
export interface ProcessHost extends HandOwner {
  readonly settings: ProcessSettings;
  readonly supervisor: Pick<Supervisor<PoolProcess>, 'message' | 'stuck' | 'exited'>;
  /** A child has said something. */
  heard(): void;
  called(child: PoolProcess, call: CallMessage): void;
}

/** The pool's handle on one child. It keeps the parent alive only while the child is on its way out. */
export class PoolProcess extends PoolWorker {
  readonly pid: number;
  readonly threadId: number;
  readonly hand: Hand;
  readonly watchdog: WatchdogLine;
  usage = { rssBytes: 0, cpuMs: 0 };
  heap: HeapFigures = { heapUsedBytes: 0, heapLimitBytes: 0, heapOldBytes: 0, externalBytes: 0 };
  loopIdleMs = 0;
  gcMs: number | undefined;
  readonly #host: ProcessHost;
  readonly #child: ChildProcess;
  readonly #reader = new FrameReader();
  readonly #writer: FrameWriter;
  readonly #inlets: readonly [up: Inlet, stderr: Inlet, watchdog: Inlet];
  readonly #lastWords = new LastWords();
  #hasExited = false;
  #giveUp: Alarm | undefined;

  constructor(index: number, host: ProcessHost, { child, pipes, ledger }: Launch) {
    super(index);
    const { worker, tasksPerThread, recycle, setup, teardown, maxRssMb } = host.settings;
    this.#child = child;
    this.#host = host;
    this.pid = child.pid as number;
    this.threadId = childThreadId(this.pid);
    this.#writer = new FrameWriter((bytes) => pipes[Fd.Down].write(bytes));
    this.watchdog = new WatchdogLine(pipes[Fd.Watchdog], (news) => this.#hear(news));
    if (maxRssMb < Infinity) this.watchdog.post({ type: 'limit', maxRssBytes: maxRssMb * MB });
    this.hand = new Hand({
      host,
      threadId: this.threadId,
      ledger,
      writer: this.#writer,
      unsentBytes: () => pipes[Fd.Down].writableLength,
      readNow: () => this.readNow(),
      arriving: () => this.#reader.peek(),
    });
    this.#inlets = [
      new Inlet(
        pipes[Fd.Up],
        (bytes) => this.#receive(bytes),
        () => host.heard(),
      ),
      new Inlet(pipes[2], (bytes) => this.#print(Buffer.from(bytes))),
      this.watchdog.inlet,
    ];
    pipes[Fd.Down].on('drain', () => host.wake());
    this.#child.once('exit', () => this.#exited());
    this.#post({
      type: 'boot',
      ...{ tasksPerThread, recycle, setup, teardown, terminals: terminals(), maxRssBytes: maxRssMb * MB },
      ...{ oldGenerationMb: worker.resourceLimits?.maxOldGenerationSizeMb, workerData: worker.workerData },
    });
  }

  get title(): string {
    return `Process ${this.pid}`;
  }

  get isBusy(): boolean {
    return this.hand.size > 0;
  }

  get completed(): number {
    return this.hand.completed;
  }

  get idleSince(): number {
    return this.isReady && !this.isBusy ? this.hand.lastActiveAt : 0;
  }

  /** Whether it can be sent tasks. */
  get isServing(): boolean {
    return this.isReady && !this.#hasExited && this.order === Order.Run;
  }

  readonly isInSeat = (seat: number): boolean => seat === this.seat;

  override moveTo(seat: number | undefined): void {
    super.moveTo(seat);
    this.#host.wake();
  }

  reply(message: ReplyMessage): void {
    this.#post(message);
  }

  /** Handles what the child has sent, without a turn of the event loop. */
  readNow(): void {
    this.#inlets[0].readNow();
  }

  override loss(pool: string, how: string): WorkerLostError {
    const { signalCode: signal, exitCode } = this.#child;
    const stderr = this.#lastWords.text;
    const ending = stderr && ` Its stderr ended with:\n${stderr}`;
    return Object.assign(super.loss(pool, how, ending), { signal, exitCode, stderr });
  }

  protected askToRetire(): void {
    this.hand.recall();
    this.#post({ type: 'retire' });
    this.#child.ref();
    this.#host.wake();
  }

  protected terminate(): void {
    this.hand.recall();
    this.#host.wake();
    if (this.#hasExited) return;
    killTree(this.pid);
    this.#child.ref();
    this.#giveUp = new Alarm(TERMINATION_WAIT_MS, () => {
      this.#child.unref();
      this.#host.supervisor.stuck(this);
    });
  }

  #post(message: ToChild): void {
    this.#writer.message(0, message);
    this.#writer.flush();
  }

  #receive(bytes: Buffer): void {
    const reader = this.#reader;
    reader.push(bytes);
    this.hand.isHeldUp = false;
    for (let frame = reader.next(); frame; frame = reader.next()) {
      if (frame.kind !== Kind.Message || frame.ticket > 0) this.hand.receive(frame);
      else this.#hear(decode(frame.region, frame.valueAt) as FromChild);
    }
  }

  #hear(message: FromChild | WatchdogNews): void {
    if (message.type === 'usage') {
      this.usage = { rssBytes: message.rssBytes, cpuMs: message.cpuMs };
    } else if (message.type === 'figures') {
      this.heap = message.heap;
      this.loopIdleMs = message.loopIdleMs;
      this.gcMs = message.gcMs;
    } else if (message.type === 'flood-report') {
      // The reports before it are in the other pipe.
      this.readNow();
      const { buffer: bytes } = new Uint8Array(Buffer.from(message.base64, 'base64'));
      const parcel = { bytes, attachments: undefined, shared: undefined };
      const job = this.hand.jobs.get(message.ticket);
      job?.ensureNotes().apply(job, 0, { type: 'report', parcel, time: message.time });
    } else if (message.type === 'overgrown') {
      const used = `its resident memory (${Math.ceil(message.rssBytes / MB)} MB)`;
      const cause = new Error(
        `${used} passed maxRssMb (${this.#host.settings.maxRssMb}), so it was killed with SIGKILL`,
      );
      this.failure ??= { cause, isKill: false };
    } else if (message.type === 'call') {
      this.#host.called(this, message);
    } else if (message.type === 'metrics') {
      addTaskMetrics(message.increases as MetricValues[]);
    } else {
      if (message.type === 'ready') this.hand.lastActiveAt = now();
      this.#host.supervisor.message(this, message);
    }
  }

  #print(bytes: Buffer): void {
    this.#lastWords.add(bytes);
    guarded('Printing', () => process.stderr.write(bytes));
  }

  #exited(): void {
    this.#hasExited = true;
    this.#giveUp?.cancel();
    killGroup(this.pid);
    const finish = (): void => {
      closing.cancel();
      this.#child.off('close', finish);
      for (const inlet of this.#inlets) inlet.readNow();
      const { signalCode, exitCode } = this.#child;
      if (signalCode) this.failure ??= { cause: new Error(this.#lastWords.explain(signalCode)), isKill: false };
      this.#host.supervisor.exited(this, exitCode ?? -1);
      this.hand.close();
      this.watchdog.close();
    };
    const closing = new Alarm(CLOSING_MS, finish);
    this.#child.once('close', finish);
  }
}

import { now } from '../../support/clock.js';
import { TaskContext } from '../../tasks/task-context.js';
import { Encoder } from '../../transport/codec/encoder.js';
import { parcelFrom } from '../../transport/codec/parcel.js';
import type { Aliased, TaskNote } from '../../transport/messages.js';
import { Field, type Frame, LEAVES_PROCESS } from '../../transport/pipes/frames.js';
import type { ChildLedger } from '../../transport/pipes/ledger.js';
import type { FloodNews, FromChildTask, ToChildTask } from '../../transport/pipes/messages.js';
import { ReportCell } from '../../transport/report-cell.js';
import { STREAM_WINDOW } from '../../transport/slot-layout.js';
import { ReportAllowance } from '../reporter.js';
import type { Uplink } from './uplink.js';

/** A busy loop may ask for its interrupt all the time, and each look at the ledger is a system call. */
const LOOK_EVERY_MS = 0.1;

/** This child's view of its pool. */
export interface Child {
  readonly uplink: Uplink;
  readonly ledger: ChildLedger;
  readonly watchdog: { postMessage(news: FloodNews): void };
}

/** A task that this child has claimed. */
export class ChildContext extends TaskContext {
  readonly ticket: number;
  startedAt = 0;
  readonly #child: Child;
  #id: number | string;
  #isAskedToStop = false;
  #lookedAt = 0;
  #onAnswer: ((mayStart: boolean) => void) | undefined;
  #reports: ReportAllowance | undefined;
  /** In a flood of reports, the newest: for the end of the task, and in a cell for the watchdog to send meanwhile. */
  #heldReport: TaskNote | undefined;
  #cell: ReportCell | undefined;
  #itemsRead = 0;
  #hasReader = true;
  #onReader: (() => void) | undefined;

  constructor(child: Child, frame: Frame) {
    super();
    this.#child = child;
    this.ticket = frame.ticket;
    this.#id = frame.get(Field.Serial);
  }

  get id(): string {
    return String(this.#id);
  }

  /** Takes what came after the arguments, and returns the trace carrier in it. */
  open(trailer: unknown): unknown {
    const { alias, carrier } = trailer as Partial<Aliased>;
    this.#id = alias ?? this.#id;
    return alias === undefined ? trailer : carrier;
  }

  /** Asks the pool whether the task may start. */
  ask(onAnswer: (mayStart: boolean) => void): void {
    this.#onAnswer = onAnswer;
    this.note({ type: 'ask' });
  }

  receive({ type }: ToChildTask): void {
    if (type === 'go' || type === 'refuse') this.#onAnswer?.(type === 'go');
    else if (type === 'item-read') this.#itemsRead++;
    else this.#hasReader = false;
    if (type === 'interrupt') {
      this.#isAskedToStop = true;
      this.isInterrupted();
    }
    this.#onReader?.();
  }

  note(note: FromChildTask): void {
    this.#child.uplink.note(this.ticket, note);
  }

  report(value: unknown): void {
    if (this.outcome) return;
    const encoder = Encoder.take();
    try {
      encoder.encode(value, 'report', LEAVES_PROCESS);
      this.#reports ??= new ReportAllowance();
      const time = this.#reports.next();
      this.#heldReport = { type: 'report', parcel: parcelFrom(encoder), time };
      if (this.#reports.isSpent) {
        this.#cellFor(encoder.length).write(encoder, time);
      } else {
        this.#reports.spend(encoder.length);
        this.#sendReport();
      }
    } finally {
      encoder.release();
    }
  }

  async waitForReader(sent: number): Promise<boolean> {
    while (this.#hasReader && ((sent - this.#itemsRead) | 0) >= STREAM_WINDOW) {
      await new Promise<void>((resolve) => {
        this.#onReader = resolve;
      });
    }
    return this.#hasReader;
  }

  override end(succeeded: boolean): void {
    this.#sendReport();
    if (this.#cell) this.#child.watchdog.postMessage({ ticket: this.ticket, cell: undefined });
    super.end(succeeded);
  }

  override setWaitingOn(on: string | undefined): void {
    if (!this.outcome) this.note({ type: 'waiting', on });
  }

  override sendSpans(spans: unknown): void {
    this.note({ type: 'spans', spans });
  }

  protected interruptRequested(): boolean {
    if (this.outcome) return false;
    const time = now();
    if (!this.#isAskedToStop && time - this.#lookedAt >= LOOK_EVERY_MS) {
      this.#lookedAt = time;
      this.#isAskedToStop = this.#child.ledger.isInterrupted(this.ticket);
    }
    return this.#isAskedToStop;
  }

  #cellFor(bytes: number): ReportCell {
    if (this.#cell?.fits(bytes)) return this.#cell;
    this.#cell = ReportCell.create(bytes);
    this.#child.watchdog.postMessage({ ticket: this.ticket, cell: this.#cell.buffer });
    return this.#cell;
  }

  #sendReport(): void {
    if (this.#heldReport) this.note(this.#heldReport);
    this.#heldReport = undefined;
  }
}

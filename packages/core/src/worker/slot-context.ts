import { TaskContext } from '../tasks/task-context.js';
import type { Aliased, TaskNote } from '../transport/messages.js';
import { STREAM_WINDOW } from '../transport/slot-layout.js';
import { Reporter } from './reporter.js';
import type { Thread } from './thread.js';

/** A task that this thread took from the queue. */
export class SlotContext extends TaskContext {
  declare readonly thread: Thread;
  declare readonly slot: number;
  declare readonly serial: number;
  declare hasMessages: boolean;
  /** Once the task has ended its slot is another's, though timers that it left may still hold this context. */
  declare ended: boolean;
  /** The id of the task's future, when that is not its serial. */
  declare alias: string | undefined;
  declare private reporter: Reporter | undefined;

  constructor(thread: Thread, slot: number, serial: number) {
    super();
    this.thread = thread;
    this.slot = slot;
    this.serial = serial;
    this.hasMessages = this.ended = false;
    this.alias = this.reporter = undefined;
  }

  get id(): string {
    return this.alias ?? String(this.serial);
  }

  /** Takes what came after the arguments, and returns the trace carrier in it. */
  open(trailer: unknown): unknown {
    this.alias = (trailer as Partial<Aliased>).alias;
    return this.alias === undefined ? trailer : (trailer as Aliased).carrier;
  }

  override end(succeeded: boolean): void {
    this.ended = true;
    super.end(succeeded);
  }

  report(value: unknown): void {
    if (this.ended) return;
    this.reporter ??= new Reporter((note) => this.note(note));
    this.reporter.report(value);
  }

  note(note: TaskNote): void {
    this.hasMessages = true;
    this.thread.link.note(this.slot, this.serial, note);
  }

  waitForReader(sent: number): Promise<boolean> {
    return this.thread.slots.waitForReader(this.slot, sent, STREAM_WINDOW);
  }

  override stopRepeating(): void {
    if (!this.ended) this.note({ type: 'last-run' });
  }

  override setWaitingOn(what: string | undefined): void {
    if (!this.ended) this.thread.slots.setWaitingLabel(this.slot, what);
  }

  override sendSpans(spans: unknown): void {
    this.note({ type: 'spans', spans });
  }

  protected interruptRequested(): boolean {
    return !this.ended && this.thread.slots.isInterrupted(this.slot);
  }
}

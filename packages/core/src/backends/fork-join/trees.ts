import { InterruptedError, TimeoutError } from '../../errors.js';
import type { ErrorSink } from '../../futures/unread.js';
import { Alarm } from '../../support/alarm.js';
import { now } from '../../support/clock.js';
import { Stop, treeOf, type WorkerTable } from '../../transport/worker-table.js';
import type { Interrupter } from '../threads/interrupter.js';
import type { RingJob } from '../threads/ring-job.js';

const LONGEST_PAUSE_MS = 50;

/** Stops trees, each a submitted task with all its forks, and finds out when they are over. */
export class Trees {
  readonly #table: WorkerTable;
  readonly #interrupter: Pick<Interrupter, 'terminateAfterGrace'>;
  readonly #errors: ErrorSink;

  constructor(table: WorkerTable, interrupter: Pick<Interrupter, 'terminateAfterGrace'>, errors: ErrorSink) {
    this.#table = table;
    this.#interrupter = interrupter;
    this.#errors = errors;
  }

  /** After a failure, the forks and joins of the job's tree throw. Forks that go on stay under the job's timeout. */
  conclude(job: RingJob, succeeded: boolean): void {
    const tree = treeOf(job.ticket);
    if (!succeeded) this.#table.stop(tree, Stop.Cancelled);
    if (job.timeoutMs === undefined || !this.#table.isLive(tree)) return;
    const timeout = new Alarm(job.startedAt + job.timeoutMs - now(), () => {
      if (job.interruptedAt !== undefined || !this.#table.isLive(tree)) return;
      this.interrupt(tree);
      if (!succeeded) return;
      const message = `A fork that ${job.title} never joined ran past the task's timeoutMs of ${job.timeoutMs} ms.`;
      this.#errors.reportError(new TimeoutError(message), job.task);
    }).unref();
    this.whenOver(tree, undefined, () => timeout.cancel());
  }

  /** Interrupts every thread of the tree, and terminates those that are still in it after the grace period. */
  interrupt(
    tree: number,
    root?: RingJob,
    cause = (): Error => new InterruptedError('a fork ignored its interrupt.'),
  ): void {
    if (tree === 0) return;
    this.#table.stop(tree, Stop.Cancelled | Stop.Interrupted);
    const mark = (index: number): boolean => this.#table.mark(index, tree, Stop.Terminating);
    const grace = this.#interrupter.terminateAfterGrace(mark, cause);
    this.whenOver(tree, root, () => grace.cancel());
  }

  /** Threads leave a tree without telling anybody, so this has to look. One that has claimed `root` may yet enter it. */
  whenOver(tree: number, root: RingJob | undefined, callback: () => void, pauseMs = 1): void {
    const mayEnter = root?.isInRing && treeOf(root.ticket) === tree;
    if (!mayEnter && !this.#table.isLive(tree)) callback();
    else new Alarm(pauseMs, () => this.whenOver(tree, root, callback, Math.min(2 * pauseMs, LONGEST_PAUSE_MS)));
  }
}

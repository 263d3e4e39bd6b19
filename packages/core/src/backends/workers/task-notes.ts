import type { Job } from '../../executor/job.js';
import { guarded } from '../../support/warn.js';
import type { TaskTimings } from '../../telemetry/facts.js';
import { discard } from '../../transport/codec/attachments.js';
import { decode } from '../../transport/codec/decoder.js';
import { Region } from '../../transport/codec/format.js';
import { type Parcel, unpack } from '../../transport/codec/parcel.js';
import type { SharedBuffers } from '../../transport/codec/shared.js';
import type { TaskNote } from '../../transport/messages.js';
import { ReportCell } from '../../transport/report-cell.js';

/** What workers have said of one attempt of a job, beside its outcome. Most say nothing. */
export class TaskNotes {
  /** What came by message of the result. */
  result: Partial<Parcel> | undefined;
  loadingAt: number | undefined;
  timings: TaskTimings | undefined;
  /** Set when it must not go back in the queue: it has been there twice, or a thread was let in with it. */
  isCommitted = false;
  #reportedAt = 0;
  /** By the index of the thread that writes it. */
  #reportCells: Map<number, { readonly cell: ReportCell; readonly shared: SharedBuffers | undefined }> | undefined;

  /** Applies what the worker at index `worker` has said about `job`. */
  apply(job: Job, worker: number, note: TaskNote): void {
    switch (note.type) {
      case 'result':
        this.result = this.result ? { ...this.result, ...note.parcel } : note.parcel;
        break;
      case 'item':
        try {
          if (job.future.isDone()) discard(note.parcel.attachments);
          else job.terms.stream?.push(unpack(note.parcel));
        } catch (error) {
          job.future._settle('failed', error, true);
        }
        break;
      case 'report':
        this.#deliverReport(job, note.time, () => unpack(note.parcel));
        break;
      case 'report-cell':
        this.#reportCells ??= new Map();
        this.#reportCells.set(worker, { cell: new ReportCell(note.buffer), shared: note.shared });
        break;
      case 'loading':
        this.loadingAt = note.time;
        break;
      case 'last-run':
        job.future._isLastRun = true;
        break;
      case 'spans':
        guarded('Tracing', () => job.tracing?.addSpans(note.spans));
        break;
    }
  }

  /** Delivers the newest report that a flood has left in shared memory. */
  readReportCells(job: Job): void {
    for (const { cell, shared } of this.#reportCells?.values() ?? []) {
      const report = cell.read();
      if (!report) continue;
      this.#deliverReport(job, report.time, () =>
        decode(new Region(cell.buffer), report.byteOffset, undefined, shared),
      );
    }
  }

  /** Reports come by two paths, so one that is older than the last delivered is dropped. */
  #deliverReport(job: Job, time: number, read: () => unknown): void {
    if (time <= this.#reportedAt || job.future.isDone()) return;
    this.#reportedAt = time;
    guarded('Reading a report', () => job.future._report(read()));
  }
}

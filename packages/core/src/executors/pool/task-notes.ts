import { guarded } from '../../support/warn.js';
import { discard } from '../../transport/codec/attachments.js';
import { decode } from '../../transport/codec/decoder.js';
import { Region } from '../../transport/codec/format.js';
import { unpack } from '../../transport/codec/parcel.js';
import type { TaskNote } from '../../transport/messages.js';
import { ReportCell } from '../../transport/report-cell.js';
import type { Job } from './job.js';

/** Reports come by two paths, so one that is older than the last delivered is dropped. */
function deliverReport(job: Job, time: number, read: () => unknown): void {
  const extras = job.ensureExtras();
  if (time <= (extras.reportedAt ?? 0) || job.future.isDone()) return;
  extras.reportedAt = time;
  guarded('Reading a report', () => job.future._report(read()));
}

/** Delivers the newest report that a flood has left in shared memory. */
export function readReportCells(job: Job): void {
  for (const { cell, shared } of job.extras?.reportCells?.values() ?? []) {
    const report = cell.read();
    if (report)
      deliverReport(job, report.time, () => decode(new Region(cell.buffer), report.byteOffset, undefined, shared));
  }
}

/** Applies what the thread at index `thread` has said about `job`. */
export function applyNote(job: Job, thread: number, note: TaskNote): void {
  const extras = job.ensureExtras();
  switch (note.type) {
    case 'result':
      extras.result = extras.result ? { ...extras.result, ...note.parcel } : note.parcel;
      break;
    case 'item':
      try {
        if (job.future.isDone()) discard(note.parcel.attachments);
        else extras.stream?.push(unpack(note.parcel));
      } catch (error) {
        job.future._settle('failed', error, true);
      }
      break;
    case 'report':
      deliverReport(job, note.time, () => unpack(note.parcel));
      break;
    case 'report-cell':
      extras.reportCells ??= new Map();
      extras.reportCells.set(thread, { cell: new ReportCell(note.buffer), shared: note.shared });
      break;
    case 'loading':
      extras.loadingAt = note.time;
      break;
    case 'last-run':
      job.future._isLastRun = true;
      break;
    case 'spans':
      guarded('Tracing', () => job.tracing?.addSpans(note.spans));
      break;
  }
}

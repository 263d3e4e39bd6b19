import type { BackendOwner } from '../../executor/backend.js';
import { lateError } from '../../executor/timeouts.js';
import { now } from '../../support/clock.js';
import { decode } from '../../transport/codec/decoder.js';
import { Field, type Frame, FrameFlag } from '../../transport/pipes/frames.js';
import { LEAST_TIMED_BYTES } from '../../transport/slot-layout.js';
import type { PipeJob } from './pipe-job.js';

function known(value: number): number | undefined {
  return Number.isNaN(value) ? undefined : value;
}

function readCosts(job: PipeJob, frame: Frame): void {
  const threadCopyMs = known(frame.get(Field.CopyMs));
  if (threadCopyMs === undefined) return;
  const [computeMs, coreWaitMs] = [known(frame.get(Field.ComputeMs)), known(frame.get(Field.CoreWaitMs))];
  Object.assign(job.ensureTimings(), { threadCopyMs, computeMs, coreWaitMs });
}

function readValue(job: PipeJob, frame: Frame): unknown {
  if (frame.valueBytes < LEAST_TIMED_BYTES) return decode(frame.region, frame.valueAt);
  const startedAt = now();
  const value = decode(frame.region, frame.valueAt);
  job.ensureTimings().mainCopyMs += now() - startedAt;
  return value;
}

/** Gives the executor the outcome that a job's child has sent. */
export function deliver(owner: BackendOwner, job: PipeJob, frame: Frame): void {
  let succeeded = !frame.has(FrameFlag.Failed);
  let result: unknown;
  readCosts(job, frame);
  if (job.future.isDone()) {
    if (job.startedAt > 0) owner.meters.recordCutShort(job, frame.get(Field.EndedAt) - job.startedAt);
  } else {
    job.endedAt = frame.get(Field.EndedAt);
    job.bytesOut = frame.valueBytes;
    try {
      result = readValue(job, frame);
    } catch (error) {
      [succeeded, result] = [false, error];
    }
    const late = lateError(job);
    if (late) [succeeded, result] = [false, late];
  }
  frame.release();
  job.giveBackArgs();
  owner.done(job, succeeded, result);
}

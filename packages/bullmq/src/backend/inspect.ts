import { CancellationError } from '@forkline/core';
import type { Redis } from 'ioredis';
import { batch } from '../redis/client.js';
import type { Keys } from '../redis/layout.js';
import { COMPLETE, completeIfOver, FAILED } from '../redis/schedules.js';
import type { RemoteJob } from './remote-job.js';

const MOST_IN_BATCH = 500;
const QUESTIONS_PER_JOB = 3;

/** Why a job is not in Redis, as far as Redis knows: only a schedule can be `complete`. */
export type Absence = 'unknown' | 'complete';

export function cancelledElsewhere(id: string): CancellationError {
  return new CancellationError(`Task ${id} was cancelled in Redis, by another process.`);
}

/** BullMQ's `getJob` would also fetch the arguments, and its `getJobState` scans lists. */
function questionsAbout(keys: Keys, { id, series }: RemoteJob): string[][] {
  return [
    ['hmget', keys.bull(series ? `repeat:${id}` : id), 'name', 'finishedOn', 'returnvalue', 'failedReason', 'progress'],
    ['zscore', keys.bull(series ? 'repeat' : 'delayed'), id],
    ['mget', keys.bull(`${id}:lock`), series ? keys.ended(id) : keys.cancelled(id)],
  ];
}

/** The answers to the commands that go `first`, in the same round trip, and then those about each job. */
export async function askAbout(
  redis: Redis,
  keys: Keys,
  jobs: RemoteJob[],
  first: string[][] = [],
): Promise<unknown[]> {
  // The worker of a last run does this too, unless it dies first.
  for (const { id, series } of jobs) if (series && !series.hasTimesLeft) await completeIfOver(redis, keys, id);
  return batch(redis, [...first, ...jobs.flatMap((job) => questionsAbout(keys, job))]);
}

/** Whether the answers show the job, or a mark of how it ended. */
export function isKnown(job: RemoteJob, answers: unknown[]): boolean {
  const [[name], score, [, mark]] = answers as [unknown[], unknown, unknown[]];
  return (job.series ? score : name) !== null || mark !== null;
}

function applyToSchedule(job: RemoteJob, answers: unknown[]): Absence | undefined {
  const [, ending] = answers[2] as (string | null)[];
  if (answers[1] !== null) return void job.series?.expect(Number(answers[1]));
  if (ending === COMPLETE) return 'complete';
  if (ending?.startsWith(FAILED)) job.failSeries(ending.slice(FAILED.length));
  else if (ending) job.leave('cancelled', cancelledElsewhere(job.id));
  return 'unknown';
}

/** Applies what Redis said about a job, and returns why it is not there, if it is not. */
export function applyAnswers(job: RemoteJob, answers: unknown[], isThorough: boolean): Absence | undefined {
  if (job.series) return applyToSchedule(job, answers);
  const [name, finishedOn, returned, failure, report] = answers[0] as (string | null)[];
  const [lock, cancelled] = answers[2] as (string | null)[];
  if (report && (isThorough || finishedOn)) job.report(report, true);
  if (cancelled) job.leave('cancelled', cancelledElsewhere(job.id));
  else if (finishedOn) job.finish(returned !== null, returned ?? failure ?? '');
  else if (isThorough && name !== null) job.moveTo(lock ? 'running' : answers[1] === null ? 'queued' : 'scheduled');
  return name === null ? 'unknown' : undefined;
}

/**
 * Reads the jobs from Redis, settles those that have ended, and returns those that are not there. If `isThorough`,
 * events were missed, so it also takes each job's state and latest report.
 */
export async function inspect(
  redis: Redis,
  keys: Keys,
  jobs: RemoteJob[],
  isThorough: boolean,
): Promise<Map<RemoteJob, Absence>> {
  const missing = new Map<RemoteJob, Absence>();
  for (let start = 0; start < jobs.length; start += MOST_IN_BATCH) {
    const part = jobs.slice(start, start + MOST_IN_BATCH).filter((job) => job.isStored && !job.future.isDone());
    const answers = await askAbout(redis, keys, part);
    for (const job of part) {
      const absence = applyAnswers(job, answers.splice(0, QUESTIONS_PER_JOB), isThorough);
      if (absence) missing.set(job, absence);
    }
  }
  return missing;
}

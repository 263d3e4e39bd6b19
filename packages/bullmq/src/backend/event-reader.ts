import { CancellationError } from '@forkline/core';
import { now } from '@forkline/core/support';
import { readEnding } from '../envelope/envelope.js';
import { CANCELLED_EVENT, FAILED_EVENT } from '../redis/layout.js';
import { runOf } from '../redis/schedules.js';
import { type EventTrail, isAfter } from './event-trail.js';
import { cancelledElsewhere, inspect } from './inspect.js';
import type { OpenJobs } from './open-jobs.js';
import type { Settings } from './options.js';
import type { Outbox } from './outbox.js';
import type { RemoteJob } from './remote-job.js';
import type { Session } from './session.js';

/** Well under the 10,000 events that BullMQ keeps, so a read that comes back short has missed nothing. */
const MOST_READ = 2_000;
const BLOCK_MS = 500;
const SWEEP_EVERY_MS = 2_000;
const MOST_SWEPT = 250;

interface Parts {
  readonly settings: Settings;
  readonly jobs: OpenJobs;
  readonly trail: EventTrail;
  readonly outbox: Outbox;
}

type Entry = [id: string, fields: string[]];

function field(fields: string[], name: string): string {
  for (let index = 0; index < fields.length; index += 2) if (fields[index] === name) return fields[index + 1];
  return '';
}

/** Why a job is not in Redis: that lost it, somebody deleted it, it ended and was cleaned up, or it is a schedule that is over. */
type Verdict = 'lost' | 'deleted' | 'cleaned' | 'complete';

function resultGone(id: string): Error {
  const message =
    `The result of task ${id} is no longer in Redis: it was cleaned up while this process was cut off or behind. ` +
    'The task has ended, and is not run again. Raise retention to keep more results.';
  return Object.assign(new Error(message), { code: 'ERR_FORKLINE_RESULT_GONE' });
}

/**
 * Keeps the futures in step with Redis for one session. It reads on from where the last session ended. Then, and
 * whenever the stream was trimmed past the reader, every open job is read back as well. A slow sweep
 * finds jobs that were deleted with no event. (BullMQ's `QueueEvents` cannot tell of a gap, and holds the process open.)
 */
export class EventReader {
  readonly #parts: Parts;
  readonly #session: Session;
  readonly #stream: string;
  readonly #trail: EventTrail;
  /** Where a replay began. The trail knows already whether the events after that were trimmed, or lost with all else. */
  #resumedAt: string | undefined;
  /** Jobs that were not there. Each is judged only once the reader has caught up, since its result may be on the way. */
  readonly #missing = new Map<RemoteJob, Verdict>();
  /** Jobs that were sent twice, whose first copy may have ended unseen, and schedules that may have had their last run. */
  readonly #doubtful: RemoteJob[] = [];
  #sweep: Iterator<RemoteJob> | undefined;
  #sweptAt = now();

  constructor(parts: Parts, session: Session) {
    this.#parts = parts;
    this.#session = session;
    this.#trail = parts.trail;
    this.#stream = parts.settings.keys.bull('events');
  }

  async run(onReady: () => void): Promise<void> {
    const { jobs } = this.#parts;
    const isWaiting = [...jobs.values()].some((job) => job.wasSent);
    const newest = await this.#trail.resume(this.#session, isWaiting);
    // This may be another server, whose events are behind those that a job was found at.
    for (const job of jobs.values()) if (job.foundAt && isAfter(job.foundAt, newest)) job.foundAt = newest;
    if (isAfter(newest, this.#trail.cursor)) this.#resumedAt = this.#trail.cursor;
    while (isAfter(newest, this.#trail.cursor) && (await this.#read(false)));
    await this.#reconcile();
    await this.#catchUp(false);
    if (this.#session.isOpen) onReady();
    while (this.#session.isOpen) {
      await this.#catchUp(this.#missing.size + this.#doubtful.length === 0);
      if (this.#doubtful.length > 0) await this.#inspect(this.#doubtful.splice(0), 'cleaned');
      if (now() - this.#sweptAt > SWEEP_EVERY_MS) await this.#inspect(this.#nextToSweep(), 'deleted');
    }
  }

  async #reconcile(): Promise<void> {
    await this.#session.firstReadings();
    const jobs = [...this.#parts.jobs.values()];
    // Their endings may be among the events that were missed.
    for (const { series } of jobs) series?.openRuns.clear();
    await this.#inspect(jobs, 'lost');
  }

  async #inspect(jobs: RemoteJob[], ifMissing: Verdict): Promise<void> {
    const { reader } = this.#session;
    const missing = await inspect(reader, this.#parts.settings.keys, jobs, ifMissing !== 'deleted');
    // A master that has become a replica drops the writes that the new one never had. Those are lost, and not deleted.
    if (ifMissing !== 'lost' && missing.size > 0) await this.#session.checkMaster();
    for (const [job, absence] of missing) {
      if (absence === 'complete') this.#missing.set(job, absence);
      else if (ifMissing !== 'deleted' || !this.#missing.has(job)) this.#missing.set(job, ifMissing);
    }
  }

  #nextToSweep(): RemoteJob[] {
    this.#sweptAt = now();
    this.#sweep ??= this.#parts.jobs.values();
    const jobs: RemoteJob[] = [];
    while (this.#sweep && jobs.length < MOST_SWEPT) {
      const { done, value } = this.#sweep.next();
      if (done) this.#sweep = undefined;
      else jobs.push(value);
    }
    return jobs;
  }

  /** Applies the next events, and returns whether more may be waiting. */
  async #read(mayBlock: boolean): Promise<boolean> {
    const { reader } = this.#session;
    const from = this.#trail.cursor;
    const blocking = mayBlock ? ['BLOCK', BLOCK_MS] : [];
    const reply = await reader.call('XREAD', 'COUNT', MOST_READ, ...blocking, 'STREAMS', this.#stream, from);
    const entries = (reply as [[key: string, Entry[]]] | null)?.[0][1] ?? [];
    const isBehind = entries.length === MOST_READ;
    const [oldest] = isBehind ? await reader.xrange(this.#stream, '-', '+', 'COUNT', 1) : [];
    await this.#session.firstReadings();
    for (const [id, fields] of entries) {
      this.#trail.cursor = id;
      this.#apply(fields);
    }
    if (oldest && isAfter(oldest[0], from) && from !== this.#resumedAt) {
      this.#trail.hasGap = true;
      await this.#reconcile();
    }
    return isBehind;
  }

  async #catchUp(mayBlock: boolean): Promise<void> {
    if (!(await this.#read(mayBlock))) this.#judgeMissing();
  }

  #judgeMissing(): void {
    for (const [job, verdict] of this.#missing) {
      if (job.future.isDone()) continue;
      if (verdict === 'complete') job.completeSeries();
      else if (verdict === 'deleted') {
        job.leave('cancelled', new CancellationError(`Task ${job.id} was deleted from Redis, or evicted.`));
      } else if (job.series || (verdict === 'lost' && !this.#trail.hasGap)) this.#parts.outbox.addAgain(job);
      else job.leave('failed', resultGone(job.id));
    }
    this.#missing.clear();
    this.#trail.hasGap = false;
  }

  #apply(fields: string[]): void {
    const id = field(fields, 'jobId');
    const event = field(fields, 'event');
    const job = this.#awaitingEvent(id);
    if (job) this.#applyToJob(job, event, fields);
    else this.#applyToRun(id, event, fields);
  }

  /** The open job of that id, unless the event at the cursor is older than its sending or its finding. */
  #awaitingEvent(id: string): RemoteJob | undefined {
    const job = this.#parts.jobs.get(id);
    return job?.wasSent && (!job.foundAt || isAfter(this.#trail.cursor, job.foundAt)) ? job : undefined;
  }

  #applyToJob(job: RemoteJob, event: string, fields: string[]): void {
    switch (event) {
      case 'waiting':
        job.moveTo('queued');
        break;
      case 'delayed':
        job.moveTo('scheduled');
        break;
      case 'active':
        job.moveTo('running');
        break;
      case 'progress':
        job.report(field(fields, 'data'), false);
        break;
      case 'completed':
        job.finish(true, field(fields, 'returnvalue'));
        break;
      case 'failed':
        job.finish(false, field(fields, 'failedReason'));
        break;
      case 'duplicated':
        this.#parts.jobs.stored(job);
        this.#doubtful.push(job);
        break;
      case 'removed':
      case CANCELLED_EVENT:
        // Of a schedule that this executor made, its own word is about an earlier one of the same id.
        if (job.foundAt || field(fields, 'by') !== this.#parts.jobs.prefix)
          job.leave('cancelled', cancelledElsewhere(job.id));
    }
  }

  #applyToRun(runId: string, event: string, fields: string[]): void {
    const run = runOf(runId);
    const job = run && this.#awaitingEvent(run.scheduleId);
    if (!run || !job?.series) return;
    const { series } = job;
    if (event === FAILED_EVENT) job.failSeries(field(fields, 'failedReason'));
    else if (event === 'waiting') series.openRuns.add(runId);
    else if (event === 'active') series.runStarted(runId, run.dueEpochMs);
    else if (event === 'progress') job.report(field(fields, 'data'), false);
    else if (event === 'completed' || event === 'failed') {
      series.runEnded(runId, event === 'completed' ? 'succeeded' : 'failed');
      if (series.pendingEpochMs === undefined) this.#doubtful.push(job);
      if (event === 'completed') return;
      this.#parts.settings.reportError(readEnding(runId, false, field(fields, 'failedReason')).result, job.task);
    }
  }
}

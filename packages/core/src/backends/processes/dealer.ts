import { Alarm } from '../../support/alarm.js';
import { now } from '../../support/clock.js';
import { Backlog } from '../workers/backlog.js';
import type { WorkerSet } from '../workers/worker-set.js';
import type { PipeJob } from './pipe-job.js';
import type { PoolProcess } from './pool-process.js';

/** A child that has finished nothing for this long gives back what it was sent ahead, if another could run it. */
const STALLED_MS = 2;
/** Large arguments take time to cross, and would have to cross again. */
const SLOW_BYTES_PER_MS = 20_000;
/** A child that has room, and has not claimed a task after this long, is in a timer or in another of its tasks. */
const HELD_UP_MS = 20;

function isSpare({ hand }: PoolProcess): boolean {
  return hand.isFree && !hand.isHeldUp && hand.mostUnclaimed === 0;
}

function byLoad({ hand: a }: PoolProcess, { hand: b }: PoolProcess): number {
  return Number(a.isHeldUp) - Number(b.isHeldUp) || a.size - b.size;
}

/**
 * Deals jobs from the backlog to the children: first to those that are free, and then ahead to those whose tasks are
 * short. A job for one child is no part of the queue. It goes before all others, even in a pause.
 */
export class Dealer {
  readonly backlog = new Backlog<PipeJob>();
  /** The jobs for one child that have not been sent, oldest first. */
  readonly pinned = new Set<PipeJob>();
  isPaused = false;
  readonly #workers: WorkerSet<PoolProcess>;
  #activePeak = 0;
  #nextLook: Alarm | undefined;

  constructor(workers: WorkerSet<PoolProcess>) {
    this.#workers = workers;
  }

  /** Takes a job that no child has. */
  add(job: PipeJob): void {
    if (job.isPinned) this.pinned.add(job);
    else this.backlog.add(job);
  }

  remove(job: PipeJob): void {
    if (job.isPinned) this.pinned.delete(job);
    else this.backlog.remove(job);
  }

  /** Takes a new job. Unless a child is free it waits for {@link deal}, so that a burst goes in one write. */
  offer(job: PipeJob): void {
    let isAnyFree = false;
    for (const { hand, index, isServing } of this.#workers.serving) {
      if (job.isPinned ? index === job.terms.worker && hand.ahead > 0 : job.priority > hand.floor) hand.recall();
      isAnyFree ||= isServing && hand.isFree;
    }
    this.add(job);
    if (isAnyFree) this.deal();
  }

  pause(): void {
    this.isPaused = true;
    for (const { hand } of this.#workers.all) hand.recall();
  }

  deal(): void {
    const children = this.#workers.serving.filter((child) => child.isServing);
    if (children.length > 1) this.#relieve(children);
    if (this.backlog.size > 0) children.sort(byLoad);
    if (this.pinned.size > 0) this.#sendPinned();
    if (!this.isPaused) {
      while (this.#dealRound(children, false));
      while (this.#dealRound(children, true));
    }
    for (const { hand } of children) hand.flush();
    this.#activePeak = Math.max(this.#activePeak, this.#countActive());
    if (children.some(isSpare) && children.some(({ hand }) => hand.hasMovable)) this.#lookAgain();
  }

  takeActivePeak(): number {
    const peak = this.#activePeak;
    this.#activePeak = this.#countActive();
    return Math.max(peak, this.#activePeak);
  }

  #countActive(): number {
    return this.#workers.all.reduce((count, child) => count + Number(child.isBusy), 0);
  }

  /** Sends one job to each child that can take one, and returns whether any did. */
  #dealRound(children: PoolProcess[], isAhead: boolean): boolean {
    const { backlog } = this;
    const before = backlog.size;
    for (const { hand, isInSeat } of children) {
      const job = hand.takes(isAhead) ? backlog.peek(isInSeat) : undefined;
      if (job === undefined) continue;
      backlog.remove(job);
      hand.send(job, backlog.size > 0);
    }
    return backlog.size < before;
  }

  #sendPinned(): void {
    // Those that were taken back have come in last.
    for (const job of [...this.pinned].sort((a, b) => a.sequence - b.sequence)) {
      const child = this.#workers.at(job.terms.worker as number);
      if (!child?.isServing || !child.hand.takes(true)) continue;
      this.pinned.delete(job);
      child.hand.send(job, false);
    }
  }

  /** So that no task waits behind a long one while another child goes on with later tasks, or has none. */
  #relieve(children: PoolProcess[]): void {
    const time = now();
    for (const { hand } of children) {
      const silentMs = time - hand.lastActiveAt - hand.bytes / SLOW_BYTES_PER_MS;
      // A job that only this child can run would be sent back to it at once, without end.
      if (silentMs <= STALLED_MS || !hand.hasMovable) continue;
      if (hand.ahead > 0) hand.recall();
      if (hand.mostUnclaimed === 0 || silentMs < HELD_UP_MS || !children.some(isSpare)) continue;
      hand.isHeldUp ||= hand.countUnclaimed() > 0;
      hand.recall();
    }
  }

  #lookAgain(): void {
    this.#nextLook ??= new Alarm(STALLED_MS, () => {
      this.#nextLook = undefined;
      this.deal();
    }).unref();
  }
}

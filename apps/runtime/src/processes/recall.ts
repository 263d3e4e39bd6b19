import { resolve } from 'node:path';
import { LIVE_REACH_MS } from '@forkline/history';
import { notFound } from '../api/refusals.js';
import { epochMs } from '../local/times.js';
import { Archive, type NamedProcess, named } from '../recording/archive.js';
import { ACTIVE_MS } from '../recording/folder.js';
import { StoredPieces } from '../recording/pieces.js';
import { freeHeapBytes } from '../recording/read.js';
import { GONE } from '../remote/peers.js';
import { chosenBy, reachOf, recordedIn, replayedMoment } from './recorded-processes.js';
import { isWorthShowing, type Member, type Moment, type Wish } from './scope.js';

/** For one answer. The memory is the application's. */
const MOST_BYTES = 128 * 2 ** 20;
/** The folder is listed this often while somebody looks, and all is let go this long after. */
const LOOK = { everyMs: 1_000, idleMs: 60_000 };
/** A long history of the present is read anew this often. In between, it follows the one in memory. */
const LONG_HISTORY_MS = 300_000;

interface Found {
  readonly processes: readonly NamedProcess[];
  /** Those that ended in the last hour, and what tells whether they are still the same. */
  readonly ended: readonly Member[];
  readonly endedKey: string;
}

const NOTHING: Found = { processes: [], ended: [], endedKey: '' };

const asGone = (member: Member): Member => ({ ...member, state: 'gone' });

/** A member that is there, with the longer history that was read for it, brought up to date. */
function withHistory(member: Member, history: Member['history']): Member {
  const { name, state, clockAheadMs, queries, controls } = member;
  history.merge(member.history.excerpt(history.untilAt));
  return { name, state, clockAheadMs, queries, controls, history };
}

/** `members`, of which some give way to those of the same name in `others`, and then the rest of those, newest first. */
function joined(members: readonly Member[], others: readonly Member[]): Member[] {
  const all = [...members, ...others.filter(isWorthShowing).reverse()];
  return [...new Map(all.map((member) => [member.name, member])).values()];
}

/** Lets a live monitor reach back through the folder that it records to. It reads nothing until it is asked. */
export class Recall {
  readonly #stored: StoredPieces;
  readonly #archive: Archive;
  #found = NOTHING;
  #looking: Promise<void> | undefined;
  #lookedAt = 0;

  constructor(dir: string) {
    const mostBytes = Math.min(MOST_BYTES, freeHeapBytes() / 8);
    this.#stored = new StoredPieces(resolve(dir), mostBytes);
    this.#archive = new Archive(mostBytes);
  }

  /** The present with the processes that ended lately, as far as they are known without waiting. */
  extended(present: Moment): Moment {
    void this.#look(present);
    const { processes, ended } = this.#found;
    const isThere = ({ name }: Member): boolean =>
      present.members.some((it) => it.name === name && it.state !== 'gone');
    const members = joined(
      present.members,
      ended.filter((member) => !isThere(member)),
    );
    const recorded = processes.length > 0 ? recordedIn(this.#archive, processes) : undefined;
    return { ...present, members, several: present.several || members.length > 1, recorded };
  }

  /** The present, or the moment of a live frame, reaching as far back as is wished. */
  async deepened(moment: Moment, wish: Wish): Promise<Moment> {
    await this.#look(moment);
    const extended = wish.at === undefined ? this.extended(moment) : moment;
    const { processes } = this.#found;
    const chosen = chosenBy(wish, processes);
    const reachMs = reachOf(wish);
    const isMissing = chosen && !extended.members.some(({ name }) => name === chosen.name);
    if (reachMs === LIVE_REACH_MS && !isMissing) return extended;
    const span = { at: wish.at ?? Math.ceil(moment.at / LONG_HISTORY_MS) * LONG_HISTORY_MS, reachMs };
    const present = moment.members.filter(({ state }) => state !== 'gone');
    const wanted = isMissing ? [chosen] : this.#ofService(processes, moment);
    const recalled = await this.#archive.members(wanted, span, { chosen, present });
    // That answer may be some seconds old, and a warning must not wait for the next.
    for (const { name, history } of present) {
      const deep = recalled.find((it) => it.name === name)?.history;
      for (const incident of history.incidents.all()) deep?.incidents.add(incident);
    }
    const longer = recalled.map((member) => {
      const there = present.find(({ name }) => name === member.name);
      return there ? withHistory(there, member.history) : asGone(member);
    });
    const members = joined(extended.members, longer);
    return { ...extended, members, several: extended.several || members.length > 1 };
  }

  /** Any moment on record. Refuses the request if it is not. */
  async at(at: number, present: Moment, wish: Wish): Promise<Moment> {
    await this.#look(present);
    const { processes } = this.#found;
    if (at > present.at) throw notFound('That moment has not come yet.');
    if (processes.length > 0 && at >= processes[0].from)
      return replayedMoment(this.#archive, processes, Math.max(at, processes[0].from + 1), wish);
    const since = processes.length > 0 ? `, which begins at ${new Date(processes[0].from).toISOString()}` : '';
    throw notFound(`That moment is not in the recording${since}.`);
  }

  tick(): void {
    if (this.#found === NOTHING || this.#lookedAt > epochMs() - LOOK.idleMs) return;
    this.#found = NOTHING;
    this.#archive.forget();
    this.#stored.forget();
  }

  /** Leaves out those that run but are not on this page, as another service that shares the folder does. */
  #ofService(processes: readonly NamedProcess[], { members }: Moment): NamedProcess[] {
    const names = new Set(members.map(({ name }) => name));
    return processes.filter(({ name, changedAt }) => names.has(name) || changedAt < epochMs() - ACTIVE_MS);
  }

  #look(moment: Moment): Promise<void> | undefined {
    if (this.#looking || epochMs() - this.#lookedAt < LOOK.everyMs) return this.#looking;
    this.#looking = this.#find(moment)
      // The recorder reports a folder that cannot be used.
      .catch(() => NOTHING)
      .then((found) => {
        [this.#found, this.#lookedAt, this.#looking] = [found, epochMs(), undefined];
      });
    return this.#looking;
  }

  async #find({ members }: Moment): Promise<Found> {
    const processes = named(await this.#stored.processes(), members);
    const now = epochMs();
    const there = new Set(members.filter(({ state }) => state !== 'gone').map(({ name }) => name));
    const lately = processes
      .filter(
        ({ name, changedAt }) => !there.has(name) && changedAt < now - ACTIVE_MS && changedAt > now - LIVE_REACH_MS,
      )
      .slice(-GONE.most);
    const at = Math.max(0, ...lately.map(({ changedAt }) => changedAt)) + ACTIVE_MS;
    const endedKey = `${at} ${lately.map(({ name }) => name)}`;
    if (endedKey === this.#found.endedKey) return { ...this.#found, processes };
    const ended = await this.#archive.members(lately, { at, reachMs: LIVE_REACH_MS });
    return { processes, ended: ended.map(asGone), endedKey };
  }
}

// Answers from a recording by reading only the files that a question needs, within a bound on memory.
import type { SettledTask } from '@forkline/facts';
import {
  type Contents,
  LIVE_REACH_MS,
  lastTimeIn,
  Meter,
  noContents,
  type ProcessHistory,
  type Replay,
  replay,
  TooLarge,
  TRACKS,
  withExcerpt,
} from '@forkline/history';
import { processName } from '../processes/names.js';
import { groupBy, type Member, type TaskSearch } from '../processes/scope.js';
import type { LeftOut } from '../views/index.js';
import { Cache, type Weighed } from './cache.js';
import { inTurns, type Piece, type RecordedProcess } from './pieces.js';

const MOST_MEMBERS = 200;
/** A page asks for one moment with up to this many reaches, again and again. */
const REACHES_OF_A_PAGE = 3;
/** Shares of the memory for one answer: for the size of the files read for a track's detail, for tasks, and for a search. */
const SHARES = { stored: 1 / 32, tasks: 1 / 8, search: 1 / 4 };

/** A moment, and how much before it is wanted. */
export interface Span {
  readonly at: number;
  readonly reachMs: number;
}

export interface NamedProcess extends RecordedProcess {
  readonly name: string;
}

/** Gives each a name of its own, and makes one of those that several recorders wrote of. The oldest comes first. */
export function named(found: RecordedProcess[], live: readonly Member[]): NamedProcess[] {
  const processes = [...groupBy(found, ({ info }) => info.bootId).values()].map((same) => ({
    info: same[0].info,
    from: Math.min(...same.map(({ from }) => from)),
    until: Math.max(...same.map(({ until }) => until)),
    changedAt: Math.max(...same.map(({ changedAt }) => changedAt)),
    lanes: same.flatMap(({ lanes }) => lanes),
  }));
  const liveNames = new Map(live.map(({ name, history }) => [history.snapshot.info.bootId, name]));
  const namesakes = groupBy(processes, ({ info }) => processName(info));
  const taken = new Set(liveNames.values());
  return processes
    .sort((a, b) => a.from - b.from)
    .map((process) => {
      // A container that restarts has the same host name and pid.
      const plain = processName(process.info);
      const isShared = taken.has(plain) || namesakes.get(plain)?.length !== 1;
      const { bootId } = process.info;
      return { ...process, name: liveNames.get(bootId) ?? (isShared ? `${plain}-${bootId.slice(0, 6)}` : plain) };
    });
}

/** The last time that a process can have been there, up to `at`. */
const lastThere = ({ until, changedAt }: RecordedProcess, at: number): number => Math.min(until, changedAt, at);

/** Those that had begun by `at`, the last to end first. */
function latestBy<Process extends RecordedProcess>(processes: readonly Process[], at: number): Process[] {
  const begun = processes.filter(({ from }) => from <= at);
  return begun.reverse().sort((a, b) => lastThere(b, at) - lastThere(a, at));
}

/** Which processes an answer about `at` has no room for, however far back it reaches. */
export function leftOutAt(processes: readonly RecordedProcess[], at: number): LeftOut | null {
  const first = latestBy(processes, at)[MOST_MEMBERS];
  return first ? { most: MOST_MEMBERS, untilAt: lastThere(first, at) } : null;
}

/** Reads pieces for one answer, and keeps count of the memory. */
class Gathering {
  readonly contents: Contents[] = [];
  readonly #meter: Meter;

  constructor(meter: Meter) {
    this.#meter = meter;
  }

  async add(piece: Piece, sort: Parameters<Piece['read']>[0]): Promise<Weighed<Contents>> {
    const read = await piece.read(sort);
    this.#meter.spend(read.bytes);
    this.contents.push(read.value);
    return read;
  }

  /** On each track, the states around a time. What comes after tells whether the process was blocked, and how a warning ended. */
  async addStates({ lanes }: RecordedProcess, at: number): Promise<void> {
    for (const lane of lanes) {
      const index = lane.findLastIndex(({ from }) => from <= at);
      const states = index < 0 ? [] : (await this.add(lane[index], 'states')).value.states;
      if (index > 0 && !(states[0]?.at <= at)) await this.add(lane[index - 1], 'states');
      if (index + 1 === lane.length || (states.at(-1)?.at ?? 0) > at) continue;
      for (const sort of ['states', 'events'] as const) await this.add(lane[index + 1], sort);
    }
  }

  /** The coarsest track for the whole reach. The others for what it lacks at the end, and for as long as charts need them. */
  async addHistory(
    { lanes }: RecordedProcess,
    { at, reachMs }: Span,
    storedBytes: number,
    taskBytes: number,
  ): Promise<void> {
    const isLong = reachMs > LIVE_REACH_MS;
    let neededMs = reachMs;
    const withTasks: Piece[] = [];
    for (const lane of lanes.map((pieces) => pieces.filter(({ from }) => from <= at))) {
      const track = lane[0]?.track;
      const wantedMs = !track ? reachMs : isLong && track.reachMs < reachMs ? 0 : Math.min(track.reachMs, reachMs);
      let bytesLeft = storedBytes;
      for (const piece of lane.reverse()) {
        if (piece.until < at - Math.max(neededMs, bytesLeft > 0 ? wantedMs : 0)) break;
        await this.add(piece, 'events');
        bytesLeft -= piece.storedBytes;
        if (!isLong || !track) withTasks.push(piece);
      }
      if (track) neededMs = Math.min(track.intervalMs + TRACKS[0].intervalMs, neededMs);
    }
    // The newest file of each track comes first, and is read whatever is left.
    const firsts = [...groupBy(withTasks, ({ track }) => track).values()].map(([first]) => first);
    let bytesLeft = taskBytes;
    for (const piece of new Set([...firsts, ...withTasks.sort((a, b) => b.from - a.from)])) {
      if (bytesLeft > 0 || firsts.includes(piece)) bytesLeft -= (await this.add(piece, 'tasks')).bytes;
    }
  }
}

/** A recording's processes, at any moment. */
export class Archive {
  readonly #cache: Cache;
  readonly #mostBytes: number;

  /** One answer takes at most `mostBytes` of memory. If it would take more, it leaves out the oldest history. */
  constructor(mostBytes: number) {
    this.#cache = new Cache(mostBytes, REACHES_OF_A_PAGE);
    this.#mostBytes = mostBytes;
  }

  forget(): void {
    this.#cache.clear();
  }

  /** The last time that any of them is known to have been there. */
  async endOf(processes: readonly RecordedProcess[]): Promise<number> {
    let end = 0;
    for (const { lanes, until } of processes.toSorted((a, b) => b.until - a.until || 0)) {
      if (until <= end) break;
      const lasts = await Promise.all(lanes.map((lane) => (lane.at(-1) as Piece).read('states')));
      end = Math.max(end, lastTimeIn(lasts.map(({ value }) => value)));
    }
    return end;
  }

  /**
   * Those that were there within `span`, oldest first, and `chosen` however long ago it ended. `present` has what is in
   * memory of some, which is later and finer than their files.
   */
  async members(
    processes: readonly NamedProcess[],
    span: Span,
    { chosen, present = [] }: { chosen?: NamedProcess; present?: readonly Member[] } = {},
  ): Promise<readonly Member[]> {
    const begun = processes.filter(({ from }) => from <= span.at);
    const fitting = new Set(latestBy(begun, span.at).slice(0, MOST_MEMBERS));
    const lately = begun.filter((it) => fitting.has(it) && it.until >= span.at - span.reachMs).reverse();
    const wanted = [...new Set([...begun.filter((it) => it === chosen), ...lately])];
    const key = `${span.at} ${span.reachMs} ${chosen?.name} ${present.length} ${wanted.map(({ name }) => name)}`;
    const made = await this.#cache.get(key, async () => {
      const meter = new Meter(this.#mostBytes);
      const members: Member[] = [];
      for (const [index, process] of wanted.entries()) {
        const live = present.find(({ name }) => name === process.name);
        // Each has an even share of what is left, but for a few, which must not starve for the sake of many.
        const shares = Math.min(wanted.length - index, 16);
        const its = new Meter((this.#mostBytes - meter.spentBytes) / Math.min(shares, 4));
        const then = await this.#replay(process, span, shares, its, process === chosen, live?.history);
        if (!then) continue;
        members.unshift({ name: process.name, ...then });
        meter.spentBytes += its.spentBytes;
      }
      return { value: members, bytes: meter.spentBytes };
    });
    return made.value;
  }

  /** The records that may match: the coarser tracks' examples first, and then newest first, until memory is used up. */
  async *tasks(
    processes: readonly NamedProcess[],
    { from = 0, to = Infinity, text }: TaskSearch,
  ): AsyncIterable<{ process: string; tasks: SettledTask[] }> {
    const matching = text ? new RegExp(text.replace(/\W/g, '\\$&'), 'i') : undefined;
    const pieces = processes.flatMap(({ name, lanes }) => lanes.flat().map((piece) => ({ name, piece })));
    // A task is written up to one interval after its end.
    const within = pieces.filter(
      ({ piece }) => piece.until >= from && piece.from - (piece.track?.intervalMs ?? Infinity) <= to,
    );
    const rank = ({ piece }: { piece: Piece }): number => piece.track?.intervalMs ?? 0;
    let bytesLeft = this.#mostBytes * SHARES.search;
    for (const [, ofTrack] of groupBy(
      within.sort((a, b) => rank(b) - rank(a) || b.piece.from - a.piece.from),
      rank,
    )) {
      // No track takes more than half of what is left.
      const floorBytes = bytesLeft / 2;
      for (const { name, piece } of ofTrack) {
        if (bytesLeft < floorBytes) break;
        const { value, bytes } = await piece.read('tasks', matching);
        bytesLeft -= bytes;
        yield { process: name, tasks: value.tasks.flatMap(({ tasks }) => tasks) };
      }
    }
  }

  async #replay(
    process: RecordedProcess,
    { at, reachMs }: Span,
    shares: number,
    meter: Meter,
    isChosen: boolean,
    live: ProcessHistory | undefined,
  ): Promise<Replay | undefined> {
    const gathering = new Gathering(meter);
    const { contents } = gathering;
    const unlessTooLarge = (error: unknown): undefined => {
      if (!(error instanceof TooLarge)) throw error;
    };
    try {
      await gathering.addStates(process, at);
      const endAt = Math.min(lastTimeIn(contents), at);
      if (endAt < at - reachMs && !isChosen && !live) return undefined;
      const taskBytes = (this.#mostBytes * SHARES.tasks) / shares;
      const span = { at: endAt, reachMs };
      await gathering
        .addHistory(process, span, (this.#mostBytes * SHARES.stored) / shares, taskBytes)
        .catch(unlessTooLarge);
      if (live) contents.push(withExcerpt(noContents(), live.excerpt(0), TRACKS[0].intervalMs));
      const own = new Meter(this.#mostBytes / 4);
      const then = await inTurns(replay(contents, live ? Math.max(live.snapshot.at, at) : at, own));
      meter.spentBytes += own.spentBytes;
      return then;
    } catch (error) {
      return unlessTooLarge(error);
    }
  }
}

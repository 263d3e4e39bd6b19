// Finds out which processes a folder has, and reads parts of its files on demand. It may run in the application's
// process, so it never holds the event loop for long.
import { open, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { promisify } from 'node:util';
import { constants, gunzip } from 'node:zlib';
import { now } from '@forkline/core/support';
import type { ProcessInfo } from '@forkline/facts';
import {
  type Contents,
  LINE_STARTS,
  lastTimeIn,
  Meter,
  noContents,
  RecordingReader,
  TooLarge,
  type Track,
} from '@forkline/history';
import { messageOf } from '../api/refusals.js';
import { groupBy } from '../processes/scope.js';
import { Cache, type Weighed } from './cache.js';
import { Listing, laneOf, type StoredFile } from './folder.js';

const LONGEST_TURN_MS = 5;
/** The start of a file that is sure to hold its header. */
const HEADER_BYTES = 2_048;

const REASONS: Record<string, string> = {
  ENOENT: 'there is no such file or folder',
  EACCES: 'only its owner may read it',
  Z_DATA_ERROR: 'its compression is damaged',
};

export function reasonOf(error: unknown): string {
  return REASONS[(error as NodeJS.ErrnoException).code ?? ''] ?? messageOf(error);
}

/** `stored`, expanded if it is gzip. Of a file that is cut short it gives what there is. */
export async function expanded(stored: Buffer, mostBytes: number): Promise<Buffer> {
  if (stored[0] !== 0x1f || stored[1] !== 0x8b) return stored;
  const options = { maxOutputLength: Math.max(Math.floor(mostBytes), 1), finishFlush: constants.Z_SYNC_FLUSH };
  return promisify(gunzip)(stored, { ...options, chunkSize: 2 ** 18 }).catch((error: NodeJS.ErrnoException) => {
    throw error.code === 'ERR_BUFFER_TOO_LARGE' ? new TooLarge('it would take too much memory') : error;
  });
}

/** Runs `work` to its end, and lets the event loop turn meanwhile. */
export async function inTurns<Result>(work: Generator<void, Result>): Promise<Result> {
  for (let turnAt = now(); ; ) {
    const { done, value } = work.next();
    if (done) return value;
    if (now() - turnAt < LONGEST_TURN_MS) continue;
    await nextTurn();
    turnAt = now();
  }
}

/** What one file holds of one process. */
export interface Piece {
  /** None for one that is always read, such as the note of a hang. */
  readonly track: Track | undefined;
  readonly from: number;
  /** It has no later state, though it may end sooner. */
  readonly until: number;
  readonly storedBytes: number;
  /** It has at least the lines of that sort which match. */
  read(sort: keyof typeof LINE_STARTS, matching?: RegExp): Promise<Weighed<Contents>>;
}

export interface RecordedProcess {
  readonly info: ProcessInfo;
  readonly from: number;
  /** It was not there later, though it may have ended sooner. */
  readonly until: number;
  /** When one of its files last changed. */
  readonly changedAt: number;
  /** The pieces of each track, oldest first. The coarsest track comes first. */
  readonly lanes: Piece[][];
}

/** A process that has been read whole. */
export function wholeProcess(info: ProcessInfo, contents: Contents): RecordedProcess {
  const from = contents.states.reduce((first, { at }) => Math.min(first, at), Infinity);
  const until = lastTimeIn([contents]);
  const read: Piece['read'] = async (sort) => {
    return { value: { ...noContents(), hang: contents.hang, [sort]: contents[sort] }, bytes: 0 };
  };
  return { info, from, until, changedAt: until, lanes: [[{ track: undefined, from, until, storedBytes: 0, read }]] };
}

/** The recorder's files in a folder. */
export class StoredPieces {
  /** What could not be read, by file. */
  readonly problems = new Map<string, string>();
  readonly #dir: string;
  readonly #cache: Cache;
  /** What searches found. It is little, and takes all the files to find again, so nothing else may push it out. */
  readonly #matches: Cache;
  readonly #mostBytes: number;
  readonly #listing: Listing;
  /** By source. */
  #infos = new Map<string | undefined, ProcessInfo>();

  /** No file may take more than `mostBytes` of memory. */
  constructor(dir: string, mostBytes: number) {
    this.#dir = dir;
    this.#cache = new Cache(mostBytes);
    this.#matches = new Cache(mostBytes / 2);
    this.#mostBytes = mostBytes;
    this.#listing = new Listing(dir);
  }

  async processes(): Promise<RecordedProcess[]> {
    const files = (await this.#listing.files(Date.now())).filter(({ parts, bytes }) => parts && bytes > 0);
    const infos = new Map<string | undefined, ProcessInfo>();
    const processes: RecordedProcess[] = [];
    for (const [source, its] of groupBy(files, ({ parts }) => parts?.source)) {
      let info = this.#infos.get(source);
      for (const file of its) info ??= await this.#infoIn(file);
      if (!info) continue;
      infos.set(source, info);
      const lanes = [...groupBy(its, laneOf).values()].map((lane) => lane.map((_, index) => this.#piece(lane, index)));
      lanes.sort(([a], [b]) => (b.track?.intervalMs ?? 0) - (a.track?.intervalMs ?? 0));
      const tracks = lanes.filter(([{ track }]) => track);
      processes.push({
        info,
        from: Math.min(...tracks.map(([first]) => first.from)),
        // The finest track has the last word, unless there is the note of a hang.
        until: Math.max((lanes.flat().at(-1) as Piece).until, ...tracks.map((lane) => (lane.at(-1) as Piece).from)),
        changedAt: its.reduce((latest, { until }) => Math.max(latest, until), 0),
        lanes,
      });
    }
    this.#infos = infos;
    return processes;
  }

  forget(): void {
    for (const kept of [this.#cache, this.#matches, this.problems]) kept.clear();
  }

  /** The times come from names alone, as a copy of a file has another time of change. Names are in whole milliseconds. */
  #piece(lane: StoredFile[], index: number): Piece {
    const { name, bytes, parts, until: changedAt } = lane[index];
    const { track, from = 0 } = parts ?? {};
    return {
      track,
      from,
      until: Math.min(lane[index + 1]?.parts?.from ?? Infinity, from + (track?.fileMs ?? Infinity)) + 1,
      storedBytes: bytes,
      read: (sort, matching) =>
        (matching ? this.#matches : this.#cache).get(`${name} ${bytes} ${changedAt} ${sort} ${matching}`, () =>
          this.#read(
            name,
            (line) => !track || (LINE_STARTS[sort].test(line) && matching?.test(line) !== false),
            matching,
          ),
        ),
    };
  }

  async #read(name: string, isWanted: (line: string) => boolean, matching?: RegExp): Promise<Weighed<Contents>> {
    const meter = new Meter(this.#mostBytes);
    const reader = new RecordingReader(meter);
    try {
      const text = (await expanded(await readFile(join(this.#dir, name)), this.#mostBytes / 2)).toString();
      const problem = matching?.test(text) === false ? undefined : await inTurns(reader.read(name, text, isWanted));
      if (problem) this.problems.set(name, problem);
    } catch (error) {
      this.#noteFailure(name, error);
    }
    const [contents = noContents()] = reader.processes.values();
    return { value: contents, bytes: meter.spentBytes };
  }

  async #infoIn({ name, parts }: StoredFile): Promise<ProcessInfo | undefined> {
    if (!parts?.track) return undefined;
    const reader = new RecordingReader(new Meter(this.#mostBytes));
    try {
      const file = await open(join(this.#dir, name));
      const { buffer, bytesRead } = await file.read(Buffer.alloc(HEADER_BYTES)).finally(() => file.close());
      const text = (await expanded(buffer.subarray(0, bytesRead), this.#mostBytes)).toString();
      const problem = await inTurns(reader.read(name, text, () => false));
      if (problem) this.problems.set(name, problem);
    } catch (error) {
      this.#noteFailure(name, error);
    }
    return [...reader.processes.values()][0]?.info;
  }

  #noteFailure(name: string, error: unknown): void {
    // A recorder has thinned it away since the folder was listed.
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return;
    this.problems.set(name, `${name} could not be read: ${reasonOf(error)}.`);
  }
}

import { mkdir, readdir, rm, stat } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { TRACKS } from '@forkline/history';
import { groupBy } from '../processes/scope.js';
import { sum } from '../services/sums.js';
import { type FileName, isVersion1Name, parseName } from './files.js';

/** The folder is measured again after this share of `maxBytes` has been written, or after this long. */
const SPARE_SHARE = 1 / 64;
const PRUNE_EVERY_MS = 10_000;
/** A process with a file that changed this lately is still being recorded. */
export const ACTIVE_MS = 3_000;
/** And one that has been silent for less than this may only be blocked. */
const MAY_WRITE_MS = 30_000;
/** A file that has not changed for this long never will. */
const SETTLED_MS = 3_600_000;
/** Files this near a warning or the end of a process are kept this many times as long. */
const EVENTFUL = { withinMs: 60_000, worth: 100 };
/** Once history must be dropped, a file of the finest track goes this many times as soon. A crash loop leaves many. */
const FINEST_HASTE = 20;

export interface RecordSettings {
  dir: string;
  maxBytes: number;
  maxAgeMs: number;
}

export interface StoredFile {
  readonly name: string;
  /** None for a file of version 1. */
  readonly parts: FileName | undefined;
  readonly bytes: number;
  /** When it was last changed, which the recorder sets to the time up to which it has the history. */
  readonly until: number;
}

/** Lists the recorder's files in a folder, and no others. */
export class Listing {
  readonly #dir: string;
  /** Those that can no longer change. */
  #closed = new Map<string, StoredFile>();

  constructor(dir: string) {
    this.#dir = dir;
  }

  /** Oldest first. */
  async files(now: number): Promise<StoredFile[]> {
    const named = (await readdir(this.#dir))
      .map((name) => ({ name, parts: parseName(name) }))
      .filter(({ name, parts }) => parts || isVersion1Name(name))
      .sort((a, b) => (a.parts?.from ?? 0) - (b.parts?.from ?? 0) || (a.parts?.number ?? 0) - (b.parts?.number ?? 0));
    const found = named.map(async (file) => {
      const closed = this.#closed.get(file.name);
      const stats = closed ? undefined : await stat(join(this.#dir, file.name)).catch(() => undefined);
      return closed ?? (stats ? { ...file, bytes: stats.size, until: Math.round(stats.mtimeMs) } : []);
    });
    const files = (await Promise.all(found)).flat();
    const lasts = new Set(new Map(files.map((file) => [laneOf(file), file])).values());
    const closed = files.filter((file) => !lasts.has(file) || file.until < now - SETTLED_MS);
    this.#closed = new Map(closed.map((file) => [file.name, file]));
    return files;
  }
}

/** The same for the files that follow each other on one track of one process. */
export function laneOf({ name, parts }: StoredFile): string {
  return parts ? `${parts.source} ${parts.track?.name}` : name;
}

/**
 * The files in the order in which they are to go. First come those whose time is also on a coarser track, since to
 * delete them only thins the history. The rest go oldest first.
 */
function expendableFirst(files: StoredFile[], now: number): StoredFile[] {
  const ranked = [...groupBy(files, ({ parts }) => parts?.source).values()].flatMap((ofProcess) => {
    const latest = (some: StoredFile[]): number => some.reduce((at, { until }) => Math.max(at, until), 0);
    const endAt = latest(ofProcess);
    const warnedAts = ofProcess.flatMap(({ parts }) => (parts?.hasWarning ? parts.from : []));
    const eventAts = endAt < now - ACTIVE_MS ? [...warnedAts, endAt] : warnedAts;
    const coveredUntil = TRACKS.map(({ intervalMs }) =>
      latest(ofProcess.filter(({ parts }) => (parts?.track?.intervalMs ?? 0) > intervalMs)),
    );
    return ofProcess.map((file) => {
      const { parts, until } = file;
      const ageMs = Math.max(now - until, 0);
      // Version 1 has only full detail, of which a folder holds minutes.
      if (!parts) return { file, isSpare: true, rank: ageMs / EVENTFUL.worth };
      const { track, from } = parts;
      if (!track || until > coveredUntil[TRACKS.indexOf(track)]) {
        return { file, isSpare: false, rank: track === TRACKS[0] ? ageMs * FINEST_HASTE : ageMs };
      }
      const isEventful = eventAts.some((at) => at >= from - EVENTFUL.withinMs && at <= until + EVENTFUL.withinMs);
      return { file, isSpare: true, rank: ageMs / track.worth / (isEventful ? EVENTFUL.worth : 1) };
    });
  });
  return ranked.sort((a, b) => Number(b.isSpare) - Number(a.isSpare) || b.rank - a.rank).map(({ file }) => file);
}

/** Keeps a folder, which other processes may share, within its bounds. */
export class Folder {
  readonly dir: string;
  /** How many processes are being recorded in it. */
  processes = 1;
  readonly #settings: RecordSettings;
  readonly #listing: Listing;
  /** What may be written before it is measured again. */
  #roomBytes = 0;
  #prunedAt = 0;

  constructor(settings: RecordSettings) {
    // The application may change its working directory later.
    this.dir = resolve(settings.dir);
    this.#settings = settings;
    this.#listing = new Listing(this.dir);
  }

  hasRoomFor(bytes: number): boolean {
    return bytes <= this.#roomBytes;
  }

  isDue(now: number): boolean {
    return now - this.#prunedAt >= Math.min(PRUNE_EVERY_MS, this.#settings.maxAgeMs / 16);
  }

  use(bytes: number): void {
    this.#roomBytes -= bytes;
  }

  /** Has it measured, and made again if need be, before the next write. */
  doubt(): void {
    this.#roomBytes = 0;
  }

  /** Deletes files until `bytes` and some to spare can be written. Resolves to the names of those that are left. */
  async prune(bytes: number, now: number): Promise<Set<string>> {
    const { maxBytes, maxAgeMs } = this.#settings;
    await mkdir(this.dir, { recursive: true, mode: 0o700 });
    const files = await this.#listing.files(now);
    const active = files.filter(({ until }) => until > now - MAY_WRITE_MS).map(({ parts }) => parts?.source);
    this.processes = Math.max(new Set(active).size, 1);
    const roomBytes = bytes + maxBytes * SPARE_SHARE;
    // Every other process that writes here may use as much room before it looks again.
    const reservedBytes = Math.max(Math.min(this.processes * roomBytes, maxBytes / 2), roomBytes);
    const kept = new Set(files.filter(({ until }) => until >= now - maxAgeMs));
    let excessBytes = sum([...kept], (file) => file.bytes) + reservedBytes - maxBytes;
    for (const file of excessBytes > 0 ? expendableFirst([...kept], now) : []) {
      if (excessBytes <= 0) break;
      excessBytes -= file.bytes;
      kept.delete(file);
    }
    await Promise.all(files.map((file) => kept.has(file) || rm(join(this.dir, file.name), { force: true })));
    [this.#roomBytes, this.#prunedAt] = [roomBytes, now];
    return new Set([...kept].map(({ name }) => name));
  }
}

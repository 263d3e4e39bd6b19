import { keptFrames, MOST_STALLS, type StackFrameView, type Stall, type StallView } from '@forkline/facts';
import { exactMs } from '../local/times.js';

const MOST_PLACES = 8;
const REMEMBERED_MS = 3_600_000;

export type Sighting = Pick<StallView, 'frames' | 'delayed'>;

/** The innermost two of the application's functions, so that callers of one slow helper are told apart. */
export function placeKey(frames: StackFrameView[]): string {
  const own = frames.filter(({ library }) => !library);
  const inner = own.length > 0 ? own.slice(0, 2) : frames.slice(-1);
  return inner.map(({ functionName, url, line }) => `${url} ${functionName || line}`).join();
}

/**
 * Makes room in a list that is one too long. An item that is longer than all later ones will be the longest once those
 * before it have expired, so the oldest of the others goes.
 */
function trimmed<Item>(newestFirst: Item[], most: number, msOf: (item: Item) => number): Item[] {
  if (newestFirst.length <= most) return newestFirst;
  const lengths = newestFirst.map(msOf);
  const outdone = lengths.findLastIndex((ms, index) => lengths.slice(0, index).some((later) => later >= ms));
  return newestFirst.toSpliced(Math.max(outdone, 1), 1);
}

/** The stalls of the last hour, by place. */
export class StallPlaces {
  #places: StallView[] = [];

  /** The place of the latest stall first. */
  view(at: number): StallView[] {
    return this.#places.flatMap((place) => {
      const latest = place.latest.filter((stall) => stall.at > at - REMEMBERED_MS);
      return latest.length > 0 ? { ...place, latest, longestMs: Math.max(...latest.map(({ ms }) => ms)) } : [];
    });
  }

  add(stall: Stall, { frames: whole, delayed }: Sighting): void {
    const frames = keptFrames(whole);
    const places = this.view(stall.at);
    const earlier = places.find((place) => placeKey(place.frames) === placeKey(frames));
    const place = {
      place: frames.find(({ library }) => !library) ?? null,
      frames,
      delayed,
      count: (earlier?.count ?? 0) + 1,
      longestMs: Math.max(earlier?.longestMs ?? 0, stall.ms),
      totalMs: exactMs((earlier?.totalMs ?? 0) + stall.ms),
      lastAt: stall.at,
      latest: trimmed([stall, ...(earlier?.latest ?? [])], MOST_STALLS, ({ ms }) => ms),
    };
    const others = places.filter((other) => other !== earlier);
    this.#places = trimmed([place, ...others], MOST_PLACES, ({ longestMs }) => longestMs);
  }
}

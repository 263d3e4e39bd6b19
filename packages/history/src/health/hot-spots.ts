// Reads a CPU profile for the function that accounts for most of it.
import { COLLECTOR, type FlameNode, keptFrames, type ProfileView, type StackFrameView } from '@forkline/facts';
import { highest, sum } from './activity.js';

export interface HotSpot {
  /** Its widest stack, innermost first. */
  frames: StackFrameView[];
  /** Its part of the time, with the library code that it calls. */
  share: number;
}

export interface Profiled {
  threadId: number;
  at: number;
  /** Of the whole profile: the shares in JavaScript or what that calls, and in garbage collection. */
  codeShare: number;
  gcShare: number;
  computing: HotSpot | undefined;
  /** What was running when collections began. */
  collecting: HotSpot | undefined;
}

type Leaf = { frames: StackFrameView[]; ms: number };

function leavesOf({ children, selfMs, totalMs: _, idle: __, ...place }: FlameNode, callers: StackFrameView[]): Leaf[] {
  // V8's own boxes, such as "(program)", are no code.
  const frames =
    place.url === '' && place.functionName.startsWith('(') ? callers : [{ ...place, column: 0 }, ...callers];
  const own = place.functionName === COLLECTOR ? [{ ...place, column: 0 }, ...callers] : frames;
  return [{ frames: own, ms: selfMs }, ...children.flatMap((child) => leavesOf(child, frames))];
}

const isProgramCode = ({ url, shortUrl, library }: StackFrameView): boolean =>
  !library || (url !== '' && !/^(?:node:|forkline\/)/.test(shortUrl));

const msOf = (leaves: Leaf[]): number => sum(leaves.map(({ ms }) => ms));

function hottest(leaves: Leaf[]): HotSpot | undefined {
  const byFunction = new Map<string, Leaf[]>();
  for (const leaf of leaves) {
    const { frames } = leaf;
    const place = frames.find(({ library }) => !library) ?? frames.find(({ url }) => url && !url.startsWith('node:'));
    const key = place && `${place.url}:${place.line} ${place.functionName}`;
    if (key) byFunction.set(key, [...(byFunction.get(key) ?? []), leaf]);
  }
  const top = highest(byFunction.values(), msOf);
  const widest = top && highest(top, ({ ms }) => ms);
  return widest && { frames: keptFrames(widest.frames), share: msOf(top) / msOf(leaves) };
}

export function profiledOf({ threadId, at, root }: ProfileView): Profiled {
  const leaves = leavesOf(root, []).filter(({ frames, ms }) => frames.length > 0 && ms > 0);
  const isCollection = ({ frames }: Leaf): boolean => frames[0].functionName === COLLECTOR;
  const collections = leaves.filter(isCollection).map(({ frames, ms }) => ({ frames: frames.slice(1), ms }));
  const code = leaves.filter((leaf) => !isCollection(leaf));
  return {
    threadId,
    at,
    codeShare: msOf(code) / (root.totalMs || 1),
    gcShare: msOf(collections) / (root.totalMs || 1),
    computing: hottest([...code, ...collections]),
    // A collection between two tasks is of the tasks' garbage, whatever of Forkline's was sampled before it.
    collecting: hottest(collections.filter(({ frames }) => frames.some(isProgramCode))),
  };
}

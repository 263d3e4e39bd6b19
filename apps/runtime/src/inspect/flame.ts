// Turns V8's sampled call trees into flame graphs.
import type { HeapProfiler, Profiler, Runtime } from 'node:inspector';
import { type AllocationNode, COLLECTOR, type CodePlace, type FlameNode, type StackFrameView } from '@forkline/facts';
import type { Site } from './expressions.js';

/** Frames below this depth, or narrower than this share of the whole, are counted into their caller. */
const DEEPEST = 200;
const NARROWEST = 0.001;

/** Finds the positions in the sources of positions in scripts. */
export type Locate = (sites: Site[]) => Promise<StackFrameView[]>;

/** A call with the weight of all that happened in and below it. */
interface Weighed {
  readonly callFrame: Runtime.CallFrame;
  readonly total: number;
  readonly children: Weighed[];
}

const totalOf = (calls: Weighed[]): number => calls.reduce((sum, { total }) => sum + total, 0);

function weighed(callFrame: Runtime.CallFrame, own: number, children: Weighed[]): Weighed {
  return { callFrame, total: own + totalOf(children), children };
}

function pruned(call: Weighed, narrowest: number, depth: number): Weighed {
  const shown = call.children.filter(({ total }) => depth < DEEPEST && total > narrowest);
  shown.sort((a, b) => b.total - a.total);
  return { ...call, children: shown.map((child) => pruned(child, narrowest, depth + 1)) };
}

async function graphOf<Box>(
  whole: Weighed,
  locate: Locate,
  box: (place: CodePlace, own: number, total: number, children: Box[]) => Box,
): Promise<Box> {
  const root = pruned(whole, NARROWEST * whole.total, 0);
  const calls = [root];
  for (const call of calls) calls.push(...call.children);
  const frames = await locate(
    calls.map(({ callFrame: { functionName, url, lineNumber, columnNumber } }) => ({
      functionName: functionName || '(anonymous)',
      url,
      line: lineNumber + 1,
      column: columnNumber + 1,
    })),
  );
  const places = new Map(frames.map(({ column: _, ...place }, index) => [calls[index], place]));
  const build = (call: Weighed): Box =>
    box(
      places.get(call) as CodePlace,
      Math.max(call.total - totalOf(call.children), 0),
      call.total,
      call.children.map(build),
    );
  return build(root);
}

export function flameTree(
  { nodes, samples = [], timeDeltas = [] }: Profiler.Profile,
  locate: Locate,
): Promise<FlameNode> {
  const ownMicroseconds = new Map<number, number>();
  // V8 gives a collection no stack. It goes on top of the code that was sampled last, which most likely set it off.
  const collector = nodes.find(({ callFrame }) => callFrame.functionName === COLLECTOR);
  const code = new Set(nodes.flatMap(({ id, callFrame }) => (callFrame.functionName.startsWith('(') ? [] : id)));
  const collecting = new Map<number, number>();
  let lastCode = nodes[0].id;
  for (const [index, id] of samples.entries()) {
    if (code.has(id)) lastCode = id;
    const [times, owner] = id === collector?.id ? [collecting, lastCode] : [ownMicroseconds, id];
    // Each delta is the time before its sample, so a sample lasts until the next one.
    times.set(owner, (times.get(owner) ?? 0) + Math.max(timeDeltas[index + 1] ?? 0, 0));
  }
  const byId = new Map<number, Weighed>();
  // V8 lists a node before its children.
  for (const { id, callFrame, children = [] } of nodes.toReversed()) {
    const below = children.flatMap((child) => byId.get(child) ?? []);
    if (collector && collecting.has(id)) below.push(weighed(collector.callFrame, collecting.get(id) ?? 0, []));
    byId.set(id, weighed(callFrame, ownMicroseconds.get(id) ?? 0, below));
  }
  return graphOf<FlameNode>(byId.get(nodes[0].id) as Weighed, locate, (place, own, total, children) => ({
    ...place,
    idle: place.functionName === '(idle)' && place.url === '',
    selfMs: own / 1_000,
    totalMs: total / 1_000,
    children,
  }));
}

export function allocationTree({ head }: HeapProfiler.SamplingHeapProfile, locate: Locate): Promise<AllocationNode> {
  const weigh = ({ callFrame, selfSize, children }: HeapProfiler.SamplingHeapProfileNode): Weighed =>
    weighed(callFrame, selfSize, children.map(weigh));
  return graphOf<AllocationNode>(weigh(head), locate, (place, selfBytes, totalBytes, children) => ({
    ...place,
    selfBytes,
    totalBytes,
    children,
  }));
}

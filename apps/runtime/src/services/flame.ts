import type { Profiler } from 'node:inspector';
import { exactMs } from '../history/times.js';
import type { FlameNode } from '../views/index.js';

/** Frames below this depth, or narrower than this share of the whole, are counted into their caller. */
const DEEPEST = 200;
const NARROWEST = 0.001;

/** Turns V8's sampled call tree into one with times. */
export function flameTree({ nodes, samples = [], timeDeltas = [] }: Profiler.Profile): FlameNode {
  const byId = new Map(nodes.map((node) => [node.id, node]));
  const totalMs = new Map<number, number>();
  const add = (id: number, ms: number): void => void totalMs.set(id, ms + (totalMs.get(id) ?? 0));
  // Each delta is the time before its sample, so a sample lasts until the next one.
  for (const [index, id] of samples.entries()) add(id, Math.max(timeDeltas[index + 1] ?? 0, 0) / 1_000);
  // V8 lists a node before its children.
  for (const { id, children = [] } of nodes.toReversed()) {
    for (const child of children) add(id, totalMs.get(child) ?? 0);
  }
  const narrowestMs = NARROWEST * (totalMs.get(nodes[0].id) ?? 0);

  const build = ({ id, callFrame, children = [] }: Profiler.ProfileNode, depth: number): FlameNode => {
    const shown = children
      .filter((child) => depth < DEEPEST && (totalMs.get(child) ?? 0) > narrowestMs)
      .map((child) => build(byId.get(child) as Profiler.ProfileNode, depth + 1))
      .sort((a, b) => b.totalMs - a.totalMs);
    const total = totalMs.get(id) ?? 0;
    return {
      functionName: callFrame.functionName || '(anonymous)',
      url: callFrame.url,
      line: callFrame.lineNumber + 1,
      selfMs: exactMs(
        Math.max(
          shown.reduce((rest, child) => rest - child.totalMs, total),
          0,
        ),
      ),
      totalMs: exactMs(total),
      children: shown,
    };
  };
  return build(nodes[0], 0);
}

import type { FlameNode as ProfileNode, StackFrameView } from '@forkline/runtime/views/index';
import { type CallSite, type FlameNode, isOwnCode } from '@forkline/ui';

export function callSiteOf({ functionName, url, line }: Omit<StackFrameView, 'column'>): CallSite {
  return {
    name: functionName || '(anonymous)',
    place: url && `${url.replace(/^file:\/\//, '')}:${line}`,
    own: isOwnCode(url),
  };
}

function treeOf(node: ProfileNode): FlameNode {
  return { ...callSiteOf(node), selfMs: node.selfMs, totalMs: node.totalMs, children: node.children.map(treeOf) };
}

const reachesOwnCode = (node: FlameNode): boolean => node.own || node.children.some(reachesOwnCode);

const fromOwnCode = (node: FlameNode): FlameNode[] =>
  !node.own && reachesOwnCode(node) ? node.children.flatMap(fromOwnCode) : [node];

/** Joins the frames of one function, which were apart only because different callers reached it. */
function merged(nodes: FlameNode[]): FlameNode[] {
  const byFunction = new Map<string, FlameNode>();
  for (const node of nodes) {
    const key = `${node.name} ${node.place}`;
    const twin = byFunction.get(key);
    byFunction.set(
      key,
      twin
        ? {
            ...node,
            selfMs: node.selfMs + twin.selfMs,
            totalMs: node.totalMs + twin.totalMs,
            children: merged([...twin.children, ...node.children]),
          }
        : node,
    );
  }
  return [...byFunction.values()];
}

/** A profile without the dozen frames of the run loop above each task. Their own time goes to the root. */
export function flameOf(profile: ProfileNode): FlameNode {
  const root = treeOf(profile);
  const children = merged(root.children.flatMap(fromOwnCode));
  const selfMs = children.reduce((rest, { totalMs }) => rest - totalMs, root.totalMs);
  return { ...root, name: 'Whole thread', selfMs, children };
}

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

/** A profile without the dozen frames of the run loop above each task. Their own time goes to the root. */
export function flameOf(profile: ProfileNode): FlameNode {
  const root = treeOf(profile);
  const children = root.children.flatMap(fromOwnCode);
  const selfMs = children.reduce((rest, { totalMs }) => rest - totalMs, root.totalMs);
  return { ...root, name: 'Whole thread', selfMs, children };
}

import type { AllocationNode, CodePlace, FlameNode as ProfileNode } from '@forkline/runtime/views/index';
import type { CallSite, FlameNode } from '@forkline/ui';

export function callSiteOf({ functionName, shortUrl, line, library, sourceLine }: CodePlace): CallSite {
  return {
    name: functionName || '(anonymous)',
    place: shortUrl && `${shortUrl}:${line}`,
    own: !library && shortUrl !== '',
    source: sourceLine,
  };
}

export interface FlameOptions {
  foldLibraries: boolean;
  hideIdle: boolean;
}

const totalOf = (nodes: FlameNode[]): number => nodes.reduce((sum, { total }) => sum + total, 0);

function treeOf(node: ProfileNode | AllocationNode, hideIdle: boolean): FlameNode {
  const children = node.children
    .filter((child) => !(hideIdle && 'idle' in child && child.idle))
    .map((child) => treeOf(child, hideIdle));
  const self = 'selfMs' in node ? node.selfMs : node.selfBytes;
  return { ...callSiteOf(node), self, total: self + totalOf(children), children };
}

/** The outermost frames of the user's code at or below `node`. */
const ownFrames = (node: FlameNode): FlameNode[] => (node.own ? [node] : node.children.flatMap(ownFrames));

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
            self: node.self + twin.self,
            total: node.total + twin.total,
            children: merged([...twin.children, ...node.children]),
          }
        : node,
    );
  }
  return [...byFunction.values()];
}

/** `node` over `children`, with all that they leave out as its own. */
const over = (node: FlameNode, children: FlameNode[]): FlameNode => ({
  ...node,
  self: Math.max(0, node.total - totalOf(children)),
  children,
});

/** A call into a library stays as one frame, over whatever of the user's code it calls back. */
function folded(node: FlameNode): FlameNode {
  return over(node, merged(node.own ? node.children : node.children.flatMap(ownFrames)).map(folded));
}

/**
 * A profile as a graph. Folded, the user's functions start at the top, whichever run loop or framework called them, and
 * what the caller took for itself stands beside them.
 */
export function flameOf(profile: ProfileNode | AllocationNode, { foldLibraries, hideIdle }: FlameOptions): FlameNode {
  const root = { ...treeOf(profile, hideIdle), name: 'Everything' };
  if (!foldLibraries) return root;
  const tops = root.children.flatMap((node) => {
    const own = ownFrames(node);
    const rest = node.total - totalOf(own);
    return rest > 0 ? [...own, over({ ...node, total: rest }, [])] : own;
  });
  return over(root, merged(tops).map(folded));
}

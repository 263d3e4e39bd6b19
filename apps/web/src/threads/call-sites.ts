import type { FlameNode as ProfileNode, StackFrameView } from '@forkline/runtime/views/index';
import type { CallSite, FlameNode } from '@forkline/ui';

/** Node itself, installed packages, and the thread's run loop. */
const NOT_OWN = /^$|^node:|[\\/]node_modules[\\/]|[\\/]worker\.cjs$/;

export function callSiteOf({ functionName, url, line }: Omit<StackFrameView, 'column'>): CallSite {
  return {
    name: functionName || '(anonymous)',
    place: url && `${url.replace(/^file:\/\//, '')}:${line}`,
    own: !NOT_OWN.test(url),
  };
}

export function flameOf(node: ProfileNode): FlameNode {
  return { ...callSiteOf(node), selfMs: node.selfMs, totalMs: node.totalMs, children: node.children.map(flameOf) };
}

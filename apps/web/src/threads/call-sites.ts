import type { FlameNode as ProfileNode, StackFrameView } from '@forkline/runtime/views/index';
import { type CallSite, type FlameNode, isOwnCode } from '@forkline/ui';

export function callSiteOf({ functionName, url, line }: Omit<StackFrameView, 'column'>): CallSite {
  return {
    name: functionName || '(anonymous)',
    place: url && `${url.replace(/^file:\/\//, '')}:${line}`,
    own: isOwnCode(url),
  };
}

export function flameOf(node: ProfileNode): FlameNode {
  return { ...callSiteOf(node), selfMs: node.selfMs, totalMs: node.totalMs, children: node.children.map(flameOf) };
}

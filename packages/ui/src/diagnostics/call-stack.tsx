import type { ReactNode } from 'react';
import type { FlameNode } from '../charts/flame-graph';

export type CallSite = Pick<FlameNode, 'name' | 'place' | 'own'>;

/** Innermost call first, with the user's own code picked out. */
export function CallStack({ calls }: { calls: readonly CallSite[] }): ReactNode {
  return (
    <ol aria-label="Stack" className="divide-y rounded-md border font-mono text-sm">
      {calls.map(({ name, place, own }, depth) => (
        // biome-ignore lint/suspicious/noArrayIndexKey: depth is a frame's identity; recursion repeats all else
        <li key={depth} className="wrap-anywhere flex flex-wrap items-baseline justify-between gap-x-4 px-3 py-1">
          <span className={own ? 'font-semibold' : 'text-muted'}>{name}</span>
          <span className="text-muted text-xs">{place}</span>
        </li>
      ))}
    </ol>
  );
}

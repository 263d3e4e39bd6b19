import type { ReactNode } from 'react';
import { plural } from '../text/format';
import { FoldedFrames } from './folded-frames';

export interface CallSite {
  name: string;
  /** File and line; empty for the engine's own work. */
  place: string;
  /** Whether it is the user's code, rather than a library's or Node's. */
  own: boolean;
  /** The text of that line. */
  source: string | null;
}

/** A function, its place, and the line of code there. */
export function Call({ call: { name, place, own, source } }: { call: CallSite }): ReactNode {
  return (
    <div className="wrap-anywhere font-mono text-sm">
      <p className="flex flex-wrap items-baseline gap-x-3">
        <span className={own ? 'font-semibold text-ink' : 'text-muted'}>{name}</span>{' '}
        <span className="text-muted text-xs">{place}</span>
      </p>
      {source && <code className="my-0.5 block border-edge border-l-2 pl-2 text-ink text-xs">{source}</code>}
    </div>
  );
}

/** Innermost call first, with the user's own code picked out and the rest folded. */
export function CallStack({ calls }: { calls: readonly CallSite[] }): ReactNode {
  return (
    <ol aria-label="Stack" className="divide-y rounded-md border bg-panel text-sm *:px-3 *:py-1">
      <FoldedFrames
        frames={calls}
        isOwn={({ own }) => own}
        summary={(hidden) => (
          <>
            <span className="font-mono">{hidden[0].name}</span> and {plural(hidden.length - 1, 'more library frame')}
          </>
        )}
      >
        {(call) => <Call call={call} />}
      </FoldedFrames>
    </ol>
  );
}

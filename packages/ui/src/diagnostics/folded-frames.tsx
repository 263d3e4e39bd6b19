import type { ReactNode } from 'react';

interface FoldedFramesProps<Frame> {
  frames: readonly Frame[];
  isOwn(frame: Frame): boolean;
  /** The words on a fold. */
  summary(hidden: Frame[]): ReactNode;
  children(frame: Frame): ReactNode;
}

/** The frames of a stack as list items. Each run of library frames is one item, which opens. */
export function FoldedFrames<Frame>({ frames, isOwn, summary, children }: FoldedFramesProps<Frame>): ReactNode {
  const runs: { depth: number; frame: Frame }[][] = [];
  // With none of the user's code, a fold would hide all that there is to see.
  const folds = frames.some(isOwn);
  frames.forEach((frame, depth) => {
    if (folds && depth > 0 && !isOwn(frame) && !isOwn(frames[depth - 1])) runs[runs.length - 1].push({ depth, frame });
    else runs.push([{ depth, frame }]);
  });
  return runs.map((run) => (
    <li key={run[0].depth}>
      {run.length === 1 ? (
        children(run[0].frame)
      ) : (
        <details>
          <summary className="text-muted hover:text-ink">{summary(run.map(({ frame }) => frame))}</summary>
          {run.map(({ depth, frame }) => (
            <div key={depth}>{children(frame)}</div>
          ))}
        </details>
      )}
    </li>
  ));
}

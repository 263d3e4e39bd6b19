import { type ReactNode, useState } from 'react';
import { Button } from '../controls/button';
import { formatDuration, formatPercent } from '../text/format';
import { tint } from '../theme/palette';

export interface FlameNode {
  name: string;
  /** File and line; empty for the engine's own work. */
  place: string;
  /** Whether it is the user's code, rather than a library's or Node's. */
  own: boolean;
  selfMs: number;
  totalMs: number;
  children: FlameNode[];
}

interface Frame {
  node: FlameNode;
  depth: number;
  left: number;
  width: number;
}

const ROW_PX = 22;
const NARROWEST_SHARE = 0.004;

function framesOf(root: FlameNode): Frame[] {
  const frames: Frame[] = [{ node: root, depth: 0, left: 0, width: 1 }];
  for (const { node, depth, left } of frames) {
    let offset = left;
    for (const child of node.children.toSorted((a, b) => b.totalMs - a.totalMs)) {
      const width = child.totalMs / root.totalMs;
      if (width >= NARROWEST_SHARE) frames.push({ node: child, depth: depth + 1, left: offset, width });
      offset += width;
    }
  }
  return frames;
}

/** Callers above, callees below; width is time. A click on a frame gives it the whole width. */
export function FlameGraph({ root }: { root: FlameNode }): ReactNode {
  const [zoomed, setZoomed] = useState(root);
  const [pointed, setPointed] = useState(root);
  const frames = framesOf(zoomed);
  const describe = ({ totalMs, selfMs }: FlameNode): string =>
    `${formatDuration(totalMs)} (${formatPercent(totalMs / root.totalMs)}), ${formatDuration(selfMs)} in itself`;

  return (
    <figure aria-label="Flame graph" className="flex flex-col gap-2">
      <figcaption className="flex items-center gap-3">
        <div className="min-w-0 flex-1">
          <p className="truncate">
            <span className="font-medium font-mono text-sm">{pointed.name}</span>{' '}
            <span className="tabular-nums">{describe(pointed)}</span>
          </p>
          <p className="truncate text-muted text-sm">{pointed.place || 'Choose a frame to zoom in on it.'}</p>
        </div>
        {zoomed !== root && <Button onClick={() => setZoomed(root)}>Show all</Button>}
      </figcaption>
      <div className="max-h-[28rem] overflow-y-auto">
        <div className="relative" style={{ height: ((frames.at(-1)?.depth ?? 0) + 1) * ROW_PX }}>
          {frames.map(({ node, depth, left, width }) => (
            <button
              key={`${depth} ${left}`}
              type="button"
              aria-label={`${node.name}: ${describe(node)}`}
              className="absolute truncate rounded-xs border border-panel text-left indent-1 font-mono text-xs -outline-offset-2 hover:border-ink"
              style={{
                top: depth * ROW_PX,
                height: ROW_PX,
                left: `${left * 100}%`,
                width: `${width * 100}%`,
                background: node.own ? tint('queued', 45) : tint('cancelled', 25),
              }}
              onPointerEnter={() => setPointed(node)}
              onFocus={() => setPointed(node)}
              onClick={() => setZoomed(node)}
            >
              {width > 0.03 && node.name}
            </button>
          ))}
        </div>
      </div>
    </figure>
  );
}

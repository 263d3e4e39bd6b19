import { type ReactNode, useState } from 'react';
import { Button } from '../controls/button';
import type { CallSite } from '../diagnostics/call-stack';
import { formatPercent } from '../text/format';
import { tint } from '../theme/palette';

/** `self` and `total` are time or bytes. */
export interface FlameNode extends CallSite {
  self: number;
  total: number;
  children: FlameNode[];
}

interface FlameGraphProps {
  label: string;
  root: FlameNode;
  format(amount: number): string;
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
    for (const child of node.children.toSorted((a, b) => b.total - a.total)) {
      const width = child.total / root.total;
      if (width >= NARROWEST_SHARE) frames.push({ node: child, depth: depth + 1, left: offset, width });
      offset += width;
    }
  }
  return frames;
}

/** Callers above, callees below; width is the amount. A click on a frame gives it the whole width. */
export function FlameGraph({ label, root, format }: FlameGraphProps): ReactNode {
  const [zoomed, setZoomed] = useState(root);
  const [pointed, setPointed] = useState(root);
  const frames = framesOf(zoomed);
  const describe = ({ total, self }: FlameNode): string =>
    `${format(total)} (${formatPercent(total / root.total)}), ${format(self)} in itself`;

  return (
    <figure aria-label={label} className="flex flex-col gap-2">
      <figcaption className="flex items-center gap-3">
        {/* As high as three lines, so that the graph does not move under the pointer. */}
        <div className="wrap-anywhere min-h-14 min-w-0 flex-1">
          <p>
            <span className="font-medium font-mono text-sm">{pointed.name}</span>{' '}
            <span className="tabular-nums">{describe(pointed)}</span>
          </p>
          <p className="text-muted text-sm">{pointed.place || 'Choose a frame to zoom in on it.'}</p>
          {pointed.source && <code className="line-clamp-1 font-mono text-xs">{pointed.source}</code>}
        </div>
        {zoomed !== root && <Button onClick={() => setZoomed(root)}>Show all</Button>}
      </figcaption>
      <div className="max-h-[28rem] overflow-y-auto">
        <div className="relative" style={{ height: ((frames.at(-1)?.depth ?? 0) + 1) * ROW_PX }}>
          {frames.map(({ node, depth, left, width }) => (
            <button
              key={`${depth} ${left}`}
              type="button"
              title={node.name}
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

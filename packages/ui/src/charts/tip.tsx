import type { ReactNode } from 'react';
import type { Point } from './canvas';

/** The least distance of a tip's foot from the top of its chart. Any higher, and the panel would cut it off. */
const HIGHEST_PX = 32;

/** A readout above a point of a chart that is `width` wide. It opens towards the middle, so it stays on the screen. */
export function Tip({ at, width, children }: { at: Point; width: number; children: ReactNode }): ReactNode {
  return (
    <div
      className="pointer-events-none absolute z-10 w-max max-w-64 rounded-md border border-edge bg-panel px-2.5 py-1.5 text-sm tabular-nums shadow-lg"
      style={{ left: at.x, top: Math.max(at.y - 10, HIGHEST_PX), translate: `${(-100 * at.x) / width}% -100%` }}
    >
      {children}
    </div>
  );
}

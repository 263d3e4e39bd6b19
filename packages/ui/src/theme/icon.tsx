import type { ReactNode } from 'react';

const RING = 'M8 2a6 6 0 1 0 0 12A6 6 0 0 0 8 2';

const PATHS = {
  overview: 'M2.5 2.5h4v5h-4zM9.5 2.5h4v3h-4zM2.5 10.5h4v3h-4zM9.5 8.5h4v5h-4z',
  tasks: 'M6 4h8M6 8h8M6 12h8M2.5 4h.5M2.5 8h.5M2.5 12h.5',
  traces: 'M2 3.5h12M4 8h5M8 12.5h5',
  workloads: 'M9 1.5 3 9h4.5L7 14.5 13 7H8.5z',
  compare: 'M2.5 5h10M10 2.5 12.5 5 10 7.5M13.5 11h-10M6 8.5 3.5 11 6 13.5',
  logo: 'M1.5 8H5c2.5 0 2-4.5 4.5-4.5h5M5 8h9.5M5 8c2.5 0 2 4.5 4.5 4.5h5',
  scheduled: `${RING}M8 5v3.2l2 1.3`,
  queued: 'M3 4.5h10M3 8h10M3 11.5h6',
  running: 'M4.5 3v10l8.5-5z',
  waiting: 'M4 7.5h8v6H4zM5.5 7.5V5a2.5 2.5 0 0 1 5 0v2.5',
  succeeded: 'm3 8.5 3.2 3.2L13 4.5',
  failed: 'm4 4 8 8M12 4l-8 8',
  cancelled: `${RING}M3.8 12.2l8.4-8.4`,
  rejected: `${RING}M5.2 8h5.6`,
  healthy: `${RING}M5.5 8.2l1.8 1.8 3.2-3.7`,
  warning: 'M8 2.2 1.7 13.3h12.6zM8 6.5v3M8 11.4v.1',
  critical: 'M5.5 2h5L14 5.5v5L10.5 14h-5L2 10.5v-5zM8 5v3.5M8 10.9v.1',
  info: `${RING}M8 7.5V11M8 5v.1`,
  pause: 'M5.5 3v10M10.5 3v10',
  stop: 'M4 4h8v8H4z',
  retry: 'M13 8a5 5 0 1 1-1.6-3.7L13 5.7M13 2.5v3.2H9.8',
  download: 'M8 2.5v8M4.8 7.5 8 10.7l3.2-3.2M3 13.5h10',
  plus: 'M8 3v10M3 8h10',
  minus: 'M3 8h10',
  left: 'M10 3.5 5.5 8l4.5 4.5',
  right: 'M6 3.5 10.5 8 6 12.5',
  up: 'M4 10l4-4 4 4',
  down: 'M4 6l4 4 4-4',
  sun: 'M8 5.5a2.5 2.5 0 1 0 0 5 2.5 2.5 0 0 0 0-5M8 1.5v1M8 13.5v1M1.5 8h1M13.5 8h1M3.4 3.4l.7.7M11.9 11.9l.7.7M3.4 12.6l.7-.7M11.9 4.1l.7-.7',
  moon: 'M13.5 9.5A5.8 5.8 0 1 1 6.5 2.5a5 5 0 0 0 7 7',
};

export type IconName = keyof typeof PATHS;

/** Decoration only: the words beside it, or its button's label, carry the meaning. */
export function Icon({ name, size = 14, color }: { name: IconName; size?: number; color?: string }): ReactNode {
  return (
    <svg
      aria-hidden="true"
      viewBox="0 0 16 16"
      width={size}
      height={size}
      className="shrink-0 fill-none"
      style={{ stroke: color ?? 'currentColor' }}
      strokeWidth={1.5}
      strokeLinecap="round"
      strokeLinejoin="round"
    >
      <path d={PATHS[name]} />
    </svg>
  );
}

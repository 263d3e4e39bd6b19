import type { ReactNode } from 'react';
import { Icon } from '../theme/icon';
import { cssColor, type Tone, tint } from '../theme/palette';

export type Level = 'healthy' | 'info' | 'warning' | 'critical';

const TONES: Record<Level, Tone> = { healthy: 'good', info: 'accent', warning: 'warn', critical: 'bad' };

const FILLS: Record<Level, Tone> = { healthy: 'succeeded', info: 'p90', warning: 'queued', critical: 'failed' };

/** Each level has a shape of its own, as well as a colour. */
export function LevelIcon({ level, size }: { level: Level; size?: number }): ReactNode {
  return <Icon name={level} size={size} color={cssColor(TONES[level])} />;
}

interface NoticeProps {
  level: Level;
  title: ReactNode;
  children?: ReactNode;
  actions?: ReactNode;
  role?: 'alert' | 'status';
}

export function Notice({ level, title, children, actions, role }: NoticeProps): ReactNode {
  return (
    <div
      role={role}
      className="flex flex-wrap items-center gap-x-4 gap-y-2 rounded-lg border px-4 py-2"
      style={{ background: tint(FILLS[level], 7), borderColor: tint(FILLS[level], 32) }}
    >
      <div className="flex min-w-0 flex-1 basis-64 gap-2.5">
        <span className="pt-0.5">
          <LevelIcon level={level} size={16} />
        </span>
        <div className="wrap-anywhere min-w-0 flex-1">
          <p className="font-medium">{title}</p>
          {children && <div className="text-muted">{children}</div>}
        </div>
      </div>
      {actions && <div className="flex flex-wrap items-center gap-3 max-sm:pl-6.5">{actions}</div>}
    </div>
  );
}

/** Fills a place that has nothing to show, and says what would put something there. */
export function Empty({ title, children }: { title: string; children?: ReactNode }): ReactNode {
  return (
    <div className="wrap-anywhere mx-auto max-w-lg px-4 py-8 text-center">
      <p className="font-medium">{title}</p>
      {children && <p className="mt-1 text-muted">{children}</p>}
    </div>
  );
}

import { threadNoun } from '@forkline/facts/thread-ids';
import type { HealthWarning } from '@forkline/runtime/views/index';
import { Call, capitalise, formatMoment, type Level, Notice, Tag } from '@forkline/ui';
import { usePathname } from 'next/navigation';
import { type ReactNode, useState } from 'react';
import { keyIn, useSeveralProcesses } from '../data/processes';
import { useReadOnly } from '../data/session';
import { callSiteOf } from '../threads/call-sites';
import { MAIN_THREAD } from '../threads/thread';
import { WholeStack } from '../threads/whole-stack';
import { PageLink, ProcessLink, TaskLink, ThreadLink } from './links';

export function levelOf(warnings: readonly HealthWarning[]): Level {
  if (warnings.length === 0) return 'healthy';
  return warnings.some(({ severity }) => severity === 'critical') ? 'critical' : 'warning';
}

/** One fault in many processes is one group, so that it does not fill the page. */
function grouped(warnings: readonly HealthWarning[]): [string, HealthWarning[]][] {
  const groups = new Map<string, HealthWarning[]>();
  for (const warning of warnings) {
    const { id, process, rule, executor, taskName } = warning;
    const key = process ? JSON.stringify([rule, executor, taskName]) : id;
    groups.set(key, [...(groups.get(key) ?? []), warning]);
  }
  return [...groups];
}

/** Each warning with its culprit, its evidence and its remedy. */
export function Warnings({ warnings }: { warnings: readonly HealthWarning[] }): ReactNode {
  if (warnings.length === 0) return null;
  return (
    // However many there are, the figures stay in sight.
    <ul aria-label="Warnings" className="flex flex-col gap-1.5 lg:max-h-[55dvh] lg:overflow-y-auto">
      {grouped(warnings).map(([key, group]) => (
        <Group key={key} group={group} />
      ))}
    </ul>
  );
}

function Group({ group }: { group: HealthWarning[] }): ReactNode {
  const [open, setOpen] = useState(false);
  const more = group.length > 1 && (
    <button type="button" className="link" aria-expanded={open} onClick={() => setOpen(!open)}>
      {group.length - 1} more like it
    </button>
  );
  return group.slice(0, open ? undefined : 1).map((warning, index) => (
    <li key={keyIn(warning.process, warning.id)}>
      <Warning warning={warning}>{index === 0 && more}</Warning>
    </li>
  ));
}

function Warning({ warning, children }: { warning: HealthWarning; children: ReactNode }): ReactNode {
  const { severity, title, message, remedy, guess, docs, sinceAt, process, frames, explains } = warning;
  const culprit = frames.map(callSiteOf).find(({ own }) => own);
  const several = useSeveralProcesses();
  return (
    <Notice
      level={severity}
      title={
        <>
          <span className="mr-1.5 font-semibold">{title}</span> {guess && <Tag>A guess</Tag>}{' '}
          <span className="font-normal">{message}</span>
        </>
      }
    >
      {culprit && <Call call={culprit} />}
      <WholeStack frames={frames} />
      <p>{remedy}</p>
      <div className="flex flex-wrap items-baseline gap-x-3 text-sm">
        {several && process && <ProcessLink name={process} />}
        <Evidence warning={warning} />
        {children}
        <span className="tabular-nums">since {formatMoment(sinceAt)}</span>
        {explains.length > 0 && <span>Explains: {explains.join(', ').replaceAll('-', ' ')}</span>}
        <span className="sm:ml-auto">Guide: forkline/docs/{docs}</span>
      </div>
    </Notice>
  );
}

function Evidence({ warning }: { warning: HealthWarning }): ReactNode {
  const { rule, executor, process, taskId, threadId, scheduleId, taskName, key } = warning;
  const readOnly = useReadOnly(process);
  const onItsPage = usePathname().startsWith('/executor');
  const where = process ? { process } : {};
  const tasks = { ...where, executor, name: taskName, key };
  return (
    <>
      {!!threadId && (
        <ThreadLink threadId={threadId} process={process}>
          {readOnly || rule.includes('heap') ? capitalise(threadNoun(threadId)) : 'Stack'}
        </ThreadLink>
      )}
      {taskId && (
        <TaskLink id={taskId} process={process}>
          Task
        </TaskLink>
      )}
      {rule === 'rising-failures' ? (
        <PageLink to="/tasks/" filters={{ ...tasks, state: 'failed' }}>
          All failures
        </PageLink>
      ) : (
        (key || taskName) && (
          <PageLink to="/tasks/" filters={tasks}>
            {key ? 'All of this key' : 'All of this name'}
          </PageLink>
        )
      )}
      {scheduleId && (
        <PageLink to="/schedules/" filters={{ schedule: keyIn(process, scheduleId) }}>
          Schedule
        </PageLink>
      )}
      {executor && !onItsPage && (
        <PageLink to="/executor/" filters={{ ...where, name: executor }}>
          Executor
        </PageLink>
      )}
      {(threadId === MAIN_THREAD || !executor) && rule !== 'monitor-unreachable' && rule !== 'clock-skew' && (
        <ThreadLink threadId={MAIN_THREAD} process={process}>
          Main thread
        </ThreadLink>
      )}
    </>
  );
}

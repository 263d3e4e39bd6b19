import { formatRate, Icon, type IconName, LevelIcon, plural } from '@forkline/ui';
import { usePathname } from 'next/navigation';
import type { ReactNode } from 'react';
import { BASE_PATH } from '../data/api';
import { useFrame } from '../data/feed';
import { useProcesses } from '../data/processes';
import { useUrl } from '../data/url';
import { levelOf } from '../shared/health';
import { PageLink } from '../shared/links';

const PAGES: { path: string; label: string; icon: IconName }[] = [
  { path: '/', label: 'Overview', icon: 'overview' },
  { path: '/incidents/', label: 'Incidents', icon: 'warning' },
  { path: '/tasks/', label: 'Tasks', icon: 'tasks' },
  { path: '/traces/', label: 'Traces', icon: 'traces' },
  { path: '/compare/', label: 'Compare', icon: 'compare' },
  { path: '/schedules/', label: 'Schedules', icon: 'scheduled' },
  { path: '/workloads/', label: 'Workloads', icon: 'workloads' },
];

const ITEM =
  'flex items-center gap-2 rounded-md font-medium text-muted -outline-offset-2 hover:text-ink aria-[current=page]:bg-raised aria-[current=page]:text-ink';

/** A side bar on a wide screen, and a row of tabs on a narrow one. */
export function Navigation(): ReactNode {
  const path = usePathname().replace(/\/?$/, '/');
  const { recording } = useFrame();
  return (
    <nav aria-label="Main" className="flex flex-col bg-panel max-lg:border-b lg:sticky lg:top-0 lg:h-dvh lg:border-r">
      <p className="flex h-12 shrink-0 items-center gap-2 px-4 font-semibold max-lg:hidden">
        <Icon name="logo" size={18} color="var(--accent)" /> Forkline
      </p>
      <ul className="flex gap-0.5 p-1 max-lg:flex-wrap lg:flex-col lg:px-2">
        {PAGES.filter((page) => !recording || page.path !== '/workloads/').map((page) => (
          <li key={page.path} className="max-sm:basis-1/5 max-lg:flex-1">
            <PageLink
              to={page.path}
              prefetch="auto"
              aria-current={page.path === path ? 'page' : undefined}
              className={`${ITEM} py-1.5 max-sm:flex-col max-sm:gap-0.5 max-sm:text-xs max-lg:justify-center lg:px-2`}
            >
              <Icon name={page.icon} size={15} />
              {page.label}
            </PageLink>
          </li>
        ))}
      </ul>
      <p className="mt-4 px-4 pb-1 text-muted text-sm max-lg:hidden">Executors</p>
      <ExecutorLinks onExecutorPage={path === '/executor/'} />
      <About />
    </nav>
  );
}

function About(): ReactNode {
  const { recording } = useFrame();
  const processes = useProcesses();
  const distinct = (field: 'hostname' | 'version' | 'nodeVersion'): string[] => [
    ...new Set(processes.map((process) => process[field])),
  ];
  const releases = [...new Set(processes.flatMap(({ state, release }) => (state !== 'gone' && release) || []))];
  const hosts = distinct('hostname');
  return (
    <div className="wrap-anywhere mt-auto border-t px-4 py-3 text-muted text-xs max-lg:hidden">
      {releases.length > 0 && <p>Release {releases.join(', ')}</p>}
      <p>{hosts.length === 1 ? hosts[0] : plural(hosts.length, 'host')}</p>
      {processes.length > 0 && (
        <>
          <p>
            {processes.length === 1 ? `Process ${processes[0].pid}` : `${processes.length} processes`} · Node{' '}
            {distinct('nodeVersion').join(', ')}
          </p>
          <p>
            Forkline {distinct('version').join(', ')}
            {!recording && (
              <>
                {' · '}
                <a href={`${BASE_PATH}/metrics`} className="link">
                  Metrics
                </a>
              </>
            )}
          </p>
        </>
      )}
    </div>
  );
}

function ExecutorLinks({ onExecutorPage }: { onExecutorPage: boolean }): ReactNode {
  const { executors, health } = useFrame();
  const current = useUrl().get('name');
  return (
    <ul className="flex flex-col gap-0.5 overflow-y-auto px-2 max-lg:hidden">
      {executors.map(({ name, rates }, index) => {
        const open = onExecutorPage && name === current;
        const level = levelOf(health.warnings.filter(({ executor }) => executor === name));
        return (
          <li key={name}>
            <PageLink
              to="/executor/"
              filters={{ name }}
              prefetch={index === 0 && 'auto'}
              title={`${name}: ${level}`}
              aria-current={open ? 'page' : undefined}
              className={`${ITEM} px-2 py-1`}
            >
              <LevelIcon level={level} size={15} />
              <span className="wrap-anywhere mr-auto">{name}</span>
              {/* Its own page has the rate, from another reply. */}
              {rates.completed > 0 && !open && (
                <span className="font-normal text-xs tabular-nums">{formatRate(rates.completed)}</span>
              )}
            </PageLink>
          </li>
        );
      })}
    </ul>
  );
}

import { Icon, StateCountList, type StateCounts } from '@forkline/ui';
import Link from 'next/link';
import type { ComponentProps, ReactNode } from 'react';
import { BASE_PATH } from '../data/api';
import { frameOnShow } from '../data/feed';
import { href, type UrlPatch, useScope, useUrl } from '../data/url';

export function ExecutorLink({ name, process }: { name: string; process?: string }): ReactNode {
  return (
    <PageLink to="/executor/" filters={{ name, ...(process && { process }) }} className="quiet-link">
      {name}
    </PageLink>
  );
}

/** Narrows this page to one process. */
export function ProcessLink({ name }: { name: string }): ReactNode {
  return (
    <ViewLink patch={{ process: name }} className="quiet-link">
      {name}
    </ViewLink>
  );
}

interface LinkProps {
  className?: string;
  children: ReactNode;
}

interface PageLinkProps extends Omit<ComponentProps<typeof Link>, 'href'> {
  to: string;
  filters?: UrlPatch;
}

/** A link to another page, with its filters. It keeps the scope, unless they name another. */
export function PageLink({ to, filters, ...props }: PageLinkProps): ReactNode {
  return <Link href={href(to, { ...useScope(), ...filters })} prefetch={false} className="link" {...props} />;
}

/** A link to one of the monitor's files, for what the page shows. */
export function DownloadLink({
  path,
  filters,
  title,
  children,
}: {
  path: string;
  filters?: UrlPatch;
  title: string;
  children: ReactNode;
}): ReactNode {
  const address = href(BASE_PATH + path, { ...useScope(), ...filters });
  return (
    <a href={address} download title={title} className="link flex items-center gap-1.5">
      <Icon name="download" /> {children}
    </a>
  );
}

/** A link that changes this page's query string, with no request to the server. */
function ViewLink({ patch, className = 'link', children }: LinkProps & { patch: UrlPatch }): ReactNode {
  const url = useUrl();
  return (
    <a
      href={url.with(patch)}
      className={className}
      onClick={(event) => {
        if (event.ctrlKey || event.metaKey || event.shiftKey) return;
        event.preventDefault();
        url.set(patch, 'push');
      }}
    >
      {children}
    </a>
  );
}

/**
 * What the URL holds while a drawer is open: a task or a thread, and its process where there are several. Ids begin
 * again after a restart, and even the name of a process may repeat, so `boot` has its `bootId`.
 */
export function drawerPatch({ task, thread, process }: { task?: string; thread?: number; process?: string }): UrlPatch {
  const processes = frameOnShow()?.processes ?? [];
  const owner =
    process === undefined && processes.length === 1 ? processes[0] : processes.find(({ name }) => name === process);
  return { task, thread, in: process, boot: (task ?? thread) === undefined ? undefined : owner?.bootId };
}

export function TaskLink({ id, process, ...link }: LinkProps & { id: string; process?: string }): ReactNode {
  return <ViewLink patch={drawerPatch({ task: id, process })} {...link} />;
}

export function ThreadLink({
  threadId,
  process,
  ...link
}: LinkProps & { threadId: number; process?: string }): ReactNode {
  return <ViewLink patch={drawerPatch({ thread: threadId, process })} {...link} />;
}

/** Counts by state, each a link to those of its tasks that match `filters`. A rejected task leaves none to show. */
export function StateCountLinks({ counts, filters }: { counts: StateCounts; filters: UrlPatch }): ReactNode {
  return (
    <StateCountList
      counts={counts}
      wrap={(state, count) =>
        state === 'rejected' ? (
          count
        ) : (
          <PageLink to="/tasks/" filters={{ ...filters, state }} className="quiet-link">
            {count}
          </PageLink>
        )
      }
    />
  );
}

import { StateCountList, type StateCounts } from '@forkline/ui';
import Link from 'next/link';
import type { ReactNode } from 'react';
import { href, type UrlPatch, useUrl } from '../data/url';

export const executorHref = (name: string): string => href('/executor/', { name });

export function ExecutorLink({ name }: { name: string }): ReactNode {
  return (
    <PageLink to={executorHref(name)} className="quiet-link">
      {name}
    </PageLink>
  );
}

interface LinkProps {
  className?: string;
  children: ReactNode;
}

/** A link to another page, with its filters. */
export function PageLink({
  to,
  filters = {},
  className = 'link',
  children,
}: LinkProps & { to: string; filters?: UrlPatch }): ReactNode {
  return (
    <Link href={href(to, filters)} prefetch={false} className={className}>
      {children}
    </Link>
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

export function TaskLink({ id, ...link }: LinkProps & { id: string }): ReactNode {
  return <ViewLink patch={{ task: id, thread: undefined }} {...link} />;
}

export function ThreadLink({ threadId, ...link }: LinkProps & { threadId: number }): ReactNode {
  return <ViewLink patch={{ thread: threadId, task: undefined }} {...link} />;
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

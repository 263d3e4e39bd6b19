import { Empty, Notice } from '@forkline/ui';
import type { ReactNode } from 'react';
import { explain } from '../data/api';
import { useFeed } from '../data/feed';

interface LoadedProps<Data> {
  query: { data: Data | undefined; error: unknown };
  children(data: Data): ReactNode;
}

/** Shows a query's reply, or why there is none. An old reply stays only while the whole page is marked as stale. */
export function Loaded<Data>({ query: { data, error }, children }: LoadedProps<Data>): ReactNode {
  const connected = useFeed(({ link }) => link === 'open');
  if (error && (connected || data === undefined))
    return <Empty title="This could not be loaded">{explain(error)}</Empty>;
  return data === undefined ? <Empty title="Loading…" /> : children(data);
}

/** Why a control failed, if it did. */
export function Failure({ error }: { error: unknown }): ReactNode {
  return error ? <Notice level="critical" role="alert" title={explain(error)} /> : null;
}

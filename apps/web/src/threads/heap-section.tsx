import { Button, Figures, formatBytes, formatClock, Section, TimeChart } from '@forkline/ui';
import { useMutation, useQuery } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { api } from '../data/api';
import { usePolling } from '../data/polling';
import { useControl } from '../data/session';
import { useScope } from '../data/url';
import { Failure, Loaded } from '../shared/loaded';
import type { Thread } from './thread';

const WINDOW_MS = 300_000;
const SHORTEST_AXIS_MS = 30_000;

export function HeapSection(thread: Thread): ReactNode {
  const history = useQuery({
    ...api.history.heap.queryOptions({ ...useScope(), ...thread, windowMs: WINDOW_MS }),
    ...usePolling(1000),
  });
  const { mutate, data, error } = useMutation(api.threads.heap.mutationOptions());
  return (
    <Section
      title="Heap"
      note={history.data?.limitBytes && `Its limit is ${formatBytes(history.data.limitBytes)}`}
      actions={
        <Button {...useControl(thread.process)} onClick={() => mutate(thread)}>
          Measure now
        </Button>
      }
    >
      <Failure error={error} />
      {data && (
        <Figures
          figures={{
            At: formatClock(data.at),
            Used: formatBytes(data.usedBytes),
            Reserved: formatBytes(data.totalBytes),
          }}
        />
      )}
      <Loaded query={history}>
        {({ at, usedBytes, retainedBytes }) => {
          const to = at.at(-1);
          if (to === undefined) return <p className="text-muted">Its heap has not been measured yet.</p>;
          return (
            <TimeChart
              title="Size"
              scale="bytes"
              format={formatBytes}
              times={at}
              range={{ from: Math.min(at[0], to - SHORTEST_AXIS_MS), to }}
              series={[
                { label: 'Used, with garbage', tone: 'muted', values: usedBytes },
                ...(retainedBytes
                  ? [{ label: 'Retained', tone: 'running', values: retainedBytes, look: 'area' } as const]
                  : []),
              ]}
            />
          );
        }}
      </Loaded>
    </Section>
  );
}

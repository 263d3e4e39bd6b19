import {
  Button,
  CallStack,
  Drawer,
  Empty,
  Facts,
  FlameGraph,
  formatBytes,
  formatClock,
  formatDuration,
  Notice,
  plural,
  Section,
} from '@forkline/ui';
import { useMutation } from '@tanstack/react-query';
import { type ReactNode, useEffect, useMemo } from 'react';
import { api } from '../data/api';
import { useControl, useReadOnly } from '../data/session';
import { Failure } from '../shared/loaded';
import { StaleNotice } from '../shell/page';
import { callSiteOf, flameOf } from './call-sites';

const PROFILE_LENGTHS_MS = [2000, 10_000];

/** A thread of a process. The main thread's id is 0. */
interface Thread {
  threadId: number;
  process?: string;
}

export function ThreadDrawer({ onClose, ...thread }: Thread & { onClose(): void }): ReactNode {
  const readOnly = useReadOnly(thread.process);
  const title = thread.threadId === 0 ? 'Main thread' : `Thread ${thread.threadId}`;
  return (
    <Drawer title={title} note={thread.process} wide onClose={onClose}>
      <StaleNotice />
      {readOnly ? (
        <Notice level="info" title="No stack or profile can be taken.">
          {readOnly}
        </Notice>
      ) : (
        <>
          <Stack {...thread} />
          <Profile {...thread} />
          <Heap {...thread} />
        </>
      )}
    </Drawer>
  );
}

function Stack({ threadId, process }: Thread): ReactNode {
  const { mutate, data, error, isPending } = useMutation(api.threads.stack.mutationOptions());
  useEffect(() => mutate({ process, threadId }), [mutate, threadId, process]);
  return (
    <Section
      title="Stack"
      note={data && `At ${formatClock(data.at, 3)}, innermost call first`}
      actions={
        <Button icon="retry" {...useControl(process)} onClick={() => mutate({ process, threadId })}>
          Capture again
        </Button>
      }
    >
      <Failure error={error} />
      {isPending && <Empty title="Reading the stack…" />}
      {data?.frames.length === 0 && (
        <Empty title="The thread was running no JavaScript">It is idle, or its task is awaiting something.</Empty>
      )}
      {data && data.frames.length > 0 && <CallStack calls={data.frames.map(callSiteOf)} />}
    </Section>
  );
}

function Profile({ threadId, process }: Thread): ReactNode {
  const { mutate, data, error, isPending, variables } = useMutation(api.threads.profile.mutationOptions());
  const control = useControl(process);
  // The graph tells by a node's identity whether it is zoomed in.
  const flame = useMemo(() => data && flameOf(data.root), [data]);
  return (
    <Section
      title="Flame graph"
      note={data && `${plural(data.samples, 'sample')} over ${formatDuration(data.durationMs)}`}
      actions={PROFILE_LENGTHS_MS.map((durationMs) => (
        <Button key={durationMs} {...control} onClick={() => isPending || mutate({ process, threadId, durationMs })}>
          Profile for {formatDuration(durationMs)}
        </Button>
      ))}
    >
      <Failure error={error} />
      {isPending && <Empty title={`Sampling for ${formatDuration(variables.durationMs)}…`} />}
      {flame ? (
        <FlameGraph root={flame} />
      ) : (
        !isPending && (
          <p className="text-muted">
            A profile shows where the thread spends its time. The thread keeps running meanwhile.
          </p>
        )
      )}
    </Section>
  );
}

function Heap({ threadId, process }: Thread): ReactNode {
  const { mutate, data, error } = useMutation(api.threads.heap.mutationOptions());
  return (
    <Section
      title="Heap"
      note={data && `At ${formatClock(data.at)}`}
      actions={
        <Button {...useControl(process)} onClick={() => mutate({ process, threadId })}>
          Measure now
        </Button>
      }
    >
      <Failure error={error} />
      {data ? (
        <Facts facts={{ Used: formatBytes(data.usedBytes), Reserved: formatBytes(data.totalBytes) }} />
      ) : (
        <p className="text-muted">
          The table of threads has the heap as it was between tasks. This measures it inside one.
        </p>
      )}
    </Section>
  );
}

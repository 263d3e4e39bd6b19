import { threadNoun } from '@forkline/facts/thread-ids';
import type { AwaitingView } from '@forkline/runtime/views/index';
import { Button, Call, CallStack, Empty, formatClock, Section } from '@forkline/ui';
import { useMutation } from '@tanstack/react-query';
import { type ReactNode, useEffect } from 'react';
import { api } from '../data/api';
import { useControl } from '../data/session';
import { TaskLink } from '../shared/links';
import { Failure } from '../shared/loaded';
import { callSiteOf } from './call-sites';
import type { Thread } from './thread';

export function StackSection({ threadId, process }: Thread): ReactNode {
  const { mutate, data, error, isPending } = useMutation(api.threads.stack.mutationOptions());
  useEffect(() => mutate({ threadId, process }), [mutate, threadId, process]);
  const noun = threadNoun(threadId);
  return (
    <Section
      title="Stack"
      note={data && `At ${formatClock(data.at, 3)}, innermost call first`}
      actions={
        <Button icon="retry" {...useControl(process)} onClick={() => mutate({ threadId, process })}>
          Capture again
        </Button>
      }
    >
      <Failure error={error} />
      {isPending && <Empty title="Reading the stack…" />}
      {data?.awaiting && <Awaiting awaiting={data.awaiting} threadId={threadId} process={process} />}
      {data?.frames.length === 0 && !data.awaiting && (
        <p className="text-muted">The {noun} was idle: it was running no JavaScript.</p>
      )}
      {data && data.frames.length > 0 && <CallStack calls={data.frames.map(callSiteOf)} />}
    </Section>
  );
}

/** An async task that waits has no stack. This is what can be known instead. */
function Awaiting({ awaiting: { tasks, pending }, threadId, process }: Thread & { awaiting: AwaitingView }): ReactNode {
  return (
    <>
      <ul aria-label="Waiting tasks" className="divide-y rounded-md border *:px-3 *:py-1.5">
        {tasks.map(({ taskId, name, waitingOn, place }) => (
          <li key={taskId}>
            <p className="wrap-anywhere">
              <TaskLink id={taskId} process={process}>
                {name}
              </TaskLink>{' '}
              waits on {waitingOn ?? 'a promise'}
            </p>
            {place && <Call call={callSiteOf(place)} />}
          </li>
        ))}
      </ul>
      {pending.length > 0 && (
        <p className="text-muted">
          Open in this {threadNoun(threadId)}: {pending.join('; ')}.
        </p>
      )}
    </>
  );
}

import { threadNoun, threadTitle } from '@forkline/facts/thread-ids';
import type { TaskDetail } from '@forkline/runtime/views/index';
import {
  Button,
  Call,
  Drawer,
  Empty,
  ErrorChain,
  Facts,
  formatDuration,
  formatMoment,
  Meter,
  Notice,
  plural,
  Section,
  StateLabel,
  Waterfall,
} from '@forkline/ui';
import { useMutation, useQuery } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { api } from '../data/api';
import { useFeed, useFrame } from '../data/feed';
import { usePolling } from '../data/polling';
import { SHOW_EFFECT, useControl, useReadOnly } from '../data/session';
import { useScope, useUrl } from '../data/url';
import { ExecutorLink, PageLink, ThreadLink } from '../shared/links';
import { Failure, Loaded } from '../shared/loaded';
import { StaleNotice } from '../shell/page';
import { callSiteOf } from '../threads/call-sites';
import { TaskState } from './task-table';
import { waterfallRows } from './waterfall-rows';

export function TaskDrawer({ id, process, onClose }: { id: string; process?: string; onClose(): void }): ReactNode {
  const query = useQuery({
    ...api.tasks.get.queryOptions({ ...useScope(), id, process }),
    ...usePolling(),
    // A task that has ended no longer changes, and must stay on show when its record ages out.
    enabled: ({ state: { data } }) => data !== null && (!data?.endedAt || data.runsOn),
  });
  return (
    <Drawer title={query.data?.name ?? 'Task'} note={query.data && <TaskState task={query.data} />} onClose={onClose}>
      <StaleNotice />
      <Loaded query={query}>
        {(task) =>
          task ? (
            <Detail task={task} />
          ) : (
            <Empty title={`Task ${id} is not on record`}>
              Records age out, and under heavy load only a sample is kept. Failures and the slowest tasks last longest.
            </Empty>
          )
        }
      </Loaded>
    </Drawer>
  );
}

const code = (text: string | null): ReactNode =>
  text && <code className="whitespace-pre-wrap font-mono text-sm">{text}</code>;

function Value({ title, text }: { title: string; text: string | null }): ReactNode {
  if (text === null) return null;
  return (
    <Section title={title}>
      <figure
        aria-label={title}
        // biome-ignore lint/a11y/noNoninteractiveTabindex: the keyboard must be able to scroll it
        tabIndex={0}
        className="wrap-anywhere max-h-96 overflow-y-auto rounded-md bg-raised px-3 py-2"
      >
        {code(text)}
      </figure>
    </Section>
  );
}

function Attempts({ task }: { task: TaskDetail }): ReactNode {
  const last = task.failedAttempts.at(-1);
  if (!last) return null;
  const { state, startedAt, errorSummary } = task;
  const failed = task.failedAttempts.map((attempt) => ({ ...attempt, state: 'failed' as const }));
  return (
    <Section title="Attempts" note={last.number > failed.length ? 'Earlier ones are not kept' : undefined}>
      <ol aria-label="Attempts" className="flex flex-col gap-1.5">
        {[...failed, { number: last.number + 1, state, startedAt, errorSummary }].map((attempt) => (
          <li
            key={attempt.number}
            className="grid grid-cols-[2rem_7rem_auto_minmax(0,1fr)] items-start gap-x-3 tabular-nums"
          >
            <span className="text-muted">{attempt.number}</span>
            <StateLabel state={attempt.state} />
            <span>{attempt.startedAt !== null && formatMoment(attempt.startedAt, 3)}</span>
            <span className="wrap-anywhere">{attempt.errorSummary}</span>
          </li>
        ))}
      </ol>
    </Section>
  );
}

function Detail({ task }: { task: TaskDetail }): ReactNode {
  const { error, progress, history } = task;
  const { at } = useFrame();
  const now = task.endedAt ?? task.lostAt ?? at;
  const attributes = Object.entries(task.attributes ?? {});
  const spansNote = task.droppedSpans > 0 ? `${plural(task.droppedSpans, 'more span')} not kept` : undefined;
  return (
    <>
      <Actions task={task} />
      {task.lostAt !== null && (
        <Notice level="warning" title="Its process is gone.">
          The task was still {task.state} when it was last seen, at {formatMoment(task.lostAt)}.
        </Notice>
      )}
      {task.waitingOn && <Notice level="info" title={`Waiting on ${task.waitingOn}`} />}
      {error && (
        <Section title={task.state === 'cancelled' ? 'Why it was cancelled' : 'Error'}>
          {error.place && <Call call={callSiteOf(error.place)} />}
          <ErrorChain error={error} />
        </Section>
      )}
      <Attempts task={task} />
      <Value title="Arguments" text={task.args} />
      <Value title="Result" text={task.result} />
      <Section
        title="Where the time went"
        note={task.traceId ? spansNote : 'No trace was recorded, so inner spans are not shown'}
      >
        <Waterfall rows={waterfallRows(task, now)} />
      </Section>
      {progress && (
        <Section title="Progress">
          <p className="wrap-anywhere flex flex-wrap items-baseline gap-x-4">
            {progress.fraction !== null && <Meter fraction={progress.fraction} tone="running" />}
            {code(progress.text)}
          </p>
        </Section>
      )}
      <Section title="State history">
        <ol aria-label="State history" className="flex flex-col gap-1.5">
          {history.map(({ state, at }, index) => (
            <li key={state} className="grid grid-cols-[7rem_9.5rem_1fr] tabular-nums">
              <StateLabel state={state} />
              <span>{formatMoment(at, 3)}</span>
              {index > 0 && <span className="text-muted">+{formatDuration(at - history[index - 1].at)}</span>}
            </li>
          ))}
        </ol>
      </Section>
      <Section title="Details">
        <Facts
          facts={{
            'Task id': code(task.id),
            Executor: <ExecutorLink name={task.executor} process={task.process} />,
            Process: task.process,
            On: task.threadId !== null && threadTitle(task.threadId),
            'Trace id': task.traceId && (
              <PageLink to="/tasks/" filters={{ search: task.traceId }}>
                {code(task.traceId)}
              </PageLink>
            ),
            Workload: task.runId && (
              <PageLink to="/tasks/" filters={{ run: task.runId, process: task.process }}>
                Tasks of the same run
              </PageLink>
            ),
            Priority: task.priority !== 0 && task.priority,
            Key: task.key && (
              <PageLink to="/tasks/" filters={{ executor: task.executor, key: task.key }}>
                {code(task.key)}
              </PageLink>
            ),
            Affinity: code(task.affinity),
            Timeout: task.timeoutMs && formatDuration(task.timeoutMs),
          }}
        />
      </Section>
      {attributes.length > 0 && (
        <Section title="Attributes">
          <Facts facts={Object.fromEntries(attributes.map(([key, value]) => [key, code(value)]))} />
        </Section>
      )}
    </>
  );
}

/** What to know before choosing the task's button, or why it is off. */
function noteOn(
  { isChunk, repeats, runsOn, retryable, args, threadId }: TaskDetail,
  unsettled: boolean,
): string | false {
  if (unsettled && isChunk) return 'This is one chunk of a whole job. Cancelling it cancels the job.';
  if (unsettled) return repeats && 'This is one run of a schedule. Cancelling it ends the schedule.';
  if (runsOn) return `It was cancelled with no interrupt, and still has its ${threadNoun(threadId ?? 0)}.`;
  if (retryable) return false;
  if (isChunk) return 'This is one chunk of a whole job, and cannot run by itself.';
  return args === null
    ? 'To retry, start the monitor with keepValues, which keeps arguments.'
    : 'It cannot be retried: its arguments were large or transferred, and were not kept.';
}

function Actions({ task }: { task: TaskDetail }): ReactNode {
  const { id, process, state, endedAt, retryable, repeats, runsOn, threadId, executor, startedAt, runMs } = task;
  const url = useUrl();
  const control = useControl(process);
  const controls = !useReadOnly(process);
  const cancel = useMutation(api.tasks.cancel.mutationOptions(SHOW_EFFECT));
  const retry = useMutation(api.tasks.retry.mutationOptions(SHOW_EFFECT));
  const isForeign = useFeed(({ frame }) => frame?.executors.some(({ name, foreign }) => name === executor && foreign));
  const unsettled = state === 'scheduled' || state === 'queued' || state === 'running';
  const note = noteOn(task, unsettled);
  const span = Math.max(1, (runMs ?? 0) * 5);
  return (
    <>
      <div className="flex flex-wrap items-center gap-x-4 gap-y-2">
        {/* Each has a key, so that the focus of one does not pass to the other. */}
        {isForeign ? null : unsettled || runsOn ? (
          <Button
            key="cancel"
            variant="danger"
            icon="cancelled"
            {...control}
            onClick={() => cancel.mutate({ id, process })}
          >
            {unsettled && repeats ? 'Cancel schedule' : 'Cancel task'}
          </Button>
        ) : (
          <Button
            key="retry"
            icon="retry"
            {...control}
            disabled={control.disabled || !retryable || retry.isPending}
            onClick={() => retry.mutate({ id, process }, { onSuccess: (next) => url.set({ task: next.id }, 'push') })}
          >
            {state === 'succeeded' ? 'Run again' : 'Retry'}
          </Button>
        )}
        {controls && (endedAt === null || runsOn) && threadId !== null && (
          <ThreadLink threadId={threadId} process={process}>
            Stack and flame graph
          </ThreadLink>
        )}
        {endedAt !== null && startedAt !== null && threadId !== null && (
          <PageLink
            to="/executor/"
            filters={{ name: executor, process, span: span.toFixed(3), to: (endedAt + span * 0.4).toFixed(3) }}
          >
            Show on the timeline
          </PageLink>
        )}
        {controls && !isForeign && note && <p className="text-muted text-sm">{note}</p>}
      </div>
      <Failure error={cancel.error ?? retry.error} />
    </>
  );
}

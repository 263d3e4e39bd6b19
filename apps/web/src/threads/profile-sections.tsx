import { threadNoun } from '@forkline/facts/thread-ids';
import type { AllocationNode, FlameNode } from '@forkline/runtime/views/index';
import { Button, Checkbox, Empty, FlameGraph, formatBytes, formatDuration, plural, Section } from '@forkline/ui';
import { useMutation } from '@tanstack/react-query';
import { type ReactNode, useMemo, useState } from 'react';
import { api } from '../data/api';
import { useControl } from '../data/session';
import { Failure } from '../shared/loaded';
import { flameOf } from './call-sites';
import type { Thread } from './thread';

const LENGTHS_MS = [2000, 10_000];

interface ProfileSectionProps {
  title: string;
  /** The first word on its buttons. */
  verb: string;
  note: ReactNode;
  thread: Thread;
  sampling: {
    mutate(input: Thread & { durationMs: number }): void;
    data?: { root: FlameNode | AllocationNode };
    variables?: { durationMs?: number };
    error: unknown;
    isPending: boolean;
  };
  /** What it is for, until there is one. */
  children: ReactNode;
}

function ProfileSection({ title, verb, note, thread, sampling, children }: ProfileSectionProps): ReactNode {
  const { mutate, data, error, isPending, variables } = sampling;
  const control = useControl(thread.process);
  const [foldLibraries, setFoldLibraries] = useState(true);
  const [hideIdle, setHideIdle] = useState(false);
  // The graph tells by a node's identity whether it is zoomed in.
  const flame = useMemo(() => data && flameOf(data.root, { foldLibraries, hideIdle }), [data, foldLibraries, hideIdle]);
  const ofTime = data && 'totalMs' in data.root;
  return (
    <Section
      title={title}
      note={note}
      actions={LENGTHS_MS.map((durationMs) => (
        <Button key={durationMs} {...control} onClick={() => isPending || mutate({ ...thread, durationMs })}>
          {verb} for {formatDuration(durationMs)}
        </Button>
      ))}
    >
      <Failure error={error} />
      {isPending && <Empty title={`Sampling for ${formatDuration(variables?.durationMs)}…`} />}
      {!flame && !isPending && <p className="text-muted">{children}</p>}
      {flame && (
        <>
          <div className="flex flex-wrap gap-x-4">
            <Checkbox label="Fold library frames" checked={foldLibraries} onChange={setFoldLibraries} />
            {ofTime && <Checkbox label="Hide idle time" checked={hideIdle} onChange={setHideIdle} />}
          </div>
          {flame.total > 0 ? (
            <FlameGraph
              key={`${foldLibraries} ${hideIdle}`}
              label={title}
              root={flame}
              format={ofTime ? formatDuration : formatBytes}
            />
          ) : (
            <p className="text-muted">
              The {threadNoun(thread.threadId)} {ofTime ? 'was idle all that time' : 'kept nothing new'}.
            </p>
          )}
        </>
      )}
    </Section>
  );
}

export function CpuSection(thread: Thread): ReactNode {
  const sampling = useMutation(api.threads.profile.mutationOptions());
  const { data } = sampling;
  const note = data && `${plural(data.samples, 'sample')} over ${formatDuration(data.durationMs)}`;
  return (
    <ProfileSection title="Flame graph" verb="Profile" note={note} thread={thread} sampling={sampling}>
      A profile shows where the {threadNoun(thread.threadId)} spends its time. It keeps running meanwhile.
    </ProfileSection>
  );
}

export function AllocationsSection(thread: Thread): ReactNode {
  const sampling = useMutation(api.threads.allocations.mutationOptions());
  const { data } = sampling;
  const note = data && `Made in ${formatDuration(data.durationMs)} and still held, estimated from samples`;
  return (
    <ProfileSection title="Allocations" verb="Sample" note={note} thread={thread} sampling={sampling}>
      This shows which functions make the objects that the {threadNoun(thread.threadId)} keeps, and so where a leak
      starts.
    </ProfileSection>
  );
}

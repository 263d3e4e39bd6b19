import type { ExecutorView, SizingView } from '@forkline/runtime/views/index';
import { Panel, plural } from '@forkline/ui';
import { useMutation } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { api } from '../data/api';
import { coresOf, useProcesses } from '../data/processes';
import { SHOW_EFFECT, useSession } from '../data/session';
import { useScope } from '../data/url';
import { type FieldSpec, Form, useFields } from '../shared/form';
import { workersOf } from '../shared/workers';

interface ResizeFormProps {
  executor: ExecutorView;
  /** That of each process. All are given the same values. */
  sizings: SizingView[];
  onDone(): void;
}

const coreOf = ({ coreThreads, maxThreads }: SizingView): number | null =>
  coreThreads === maxThreads ? null : coreThreads;

export function ResizeForm({ executor: { name, kind, processes }, sizings, onDone }: ResizeFormProps): ReactNode {
  const { limits } = useSession();
  const { process } = useScope();
  const hosts = useProcesses(processes);
  const resize = useMutation(api.executors.resize.mutationOptions(SHOW_EFFECT));
  const fields = useFields(resize);
  const present = (read: (sizing: SizingView) => number | null): Pick<FieldSpec, 'initial' | 'untouched'> =>
    new Set(sizings.map(read)).size === 1 ? { initial: read(sizings[0]) } : { initial: null, untouched: 'Varies' };

  const workers = workersOf(kind);
  const count = { integer: true, min: 0, optional: true } as const;
  const max = fields.number({
    ...count,
    ...present(({ maxThreads }) => maxThreads),
    path: 'maxThreads',
    label: workers.title,
    placeholder: 'Unchanged',
    min: 1,
    max: Math.max(limits.threads, ...sizings.map(({ maxThreads }) => maxThreads ?? 0)),
  });
  const core = fields.number({
    ...count,
    ...present(coreOf),
    path: 'coreThreads',
    label: `Core ${workers.many}`,
    placeholder: 'All',
    max: max.value,
  });
  const capacity = fields.number({
    ...count,
    ...present(({ queueCapacity }) => queueCapacity),
    path: 'queueCapacity',
    label: 'Queue capacity',
    placeholder: 'Unbounded',
  });
  const keepAlive = fields.number({
    ...present(({ keepAliveMs }) => keepAliveMs),
    path: 'keepAliveMs',
    label: `Keep idle ${workers.many} for`,
    placeholder: 'Unchanged',
    unit: 'ms',
    min: 0,
    optional: true,
  });

  // Only what was typed is sent, so that the rest stays as each process, or somebody else, has set it.
  const followsMax = max.isTyped && sizings.every((sizing) => coreOf(sizing) === null);
  const input = {
    executor: name,
    process,
    maxThreads: max.isTyped ? max.value : undefined,
    coreThreads: core.isTyped || followsMax ? (core.value ?? max.value) : undefined,
    queueCapacity: capacity.isTyped ? (capacity.value ?? null) : undefined,
    keepAliveMs: keepAlive.isTyped ? keepAlive.value : undefined,
  };
  return (
    <Panel title="Resize" note={hosts.length > 1 && `In each of ${hosts.length} processes`}>
      <Form
        fields={fields}
        process={processes}
        action="Apply"
        note={`Takes effect at once, and lasts until the process ends. ${hosts.length > 1 ? 'Together they have' : 'It has'} ${plural(coresOf(hosts), 'core')}.`}
        onSubmit={() => resize.mutate(input, { onSuccess: onDone })}
      >
        {[max, core, capacity, keepAlive].map(({ control }) => control)}
      </Form>
    </Panel>
  );
}

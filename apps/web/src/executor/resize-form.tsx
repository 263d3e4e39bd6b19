import type { ExecutorView, SizingView } from '@forkline/runtime/views/index';
import { Panel, plural } from '@forkline/ui';
import { useMutation } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { api } from '../data/api';
import { coresOf, useProcesses } from '../data/processes';
import { SHOW_EFFECT, useSession } from '../data/session';
import { useScope } from '../data/url';
import { Form, useFields } from '../shared/form';

interface ResizeFormProps {
  executor: ExecutorView;
  /** Where it is a sum, that of one process: each is given the same size. */
  sizing: SizingView;
  onDone(): void;
}

export function ResizeForm({ executor: { name, processes }, sizing, onDone }: ResizeFormProps): ReactNode {
  const { limits } = useSession();
  const { process } = useScope();
  const hosts = useProcesses(processes);
  const resize = useMutation(api.executors.resize.mutationOptions(SHOW_EFFECT));
  const fields = useFields(resize);
  const max = fields.number({
    path: 'maxThreads',
    label: 'Threads',
    initial: sizing.maxThreads,
    integer: true,
    min: 1,
    max: limits.threads,
  });
  const count = { integer: true, min: 0, optional: true } as const;
  const core = fields.number({
    ...count,
    path: 'coreThreads',
    label: 'Core threads',
    initial: sizing.coreThreads === sizing.maxThreads ? null : sizing.coreThreads,
    placeholder: 'All',
    max: max.value,
  });
  const capacity = fields.number({
    ...count,
    path: 'queueCapacity',
    label: 'Queue capacity',
    initial: sizing.queueCapacity,
    placeholder: 'Unbounded',
  });
  const keepAlive = fields.number({
    path: 'keepAliveMs',
    label: 'Keep idle threads for',
    initial: sizing.keepAliveMs,
    unit: 'ms',
    min: 0,
    optional: true,
  });

  // Only what was changed is sent: not every kind of executor has every setting.
  const changed = <T,>(value: T, current: T): T | undefined => (value === current ? undefined : value);
  const input = {
    executor: name,
    process,
    maxThreads: max.value,
    coreThreads: core.value ?? max.value,
    queueCapacity: changed(capacity.value ?? null, sizing.queueCapacity),
    keepAliveMs: changed(keepAlive.value, sizing.keepAliveMs),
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

import type { ExecutorView } from '@forkline/runtime/views/index';
import { Panel, plural } from '@forkline/ui';
import { useMutation } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { api } from '../data/api';
import { SHOW_EFFECT, useSession } from '../data/session';
import { Form, useFields } from '../shared/form';

export function ResizeForm({
  executor: { name, sizing },
  onDone,
}: {
  executor: ExecutorView;
  onDone(): void;
}): ReactNode {
  const { limits, cores } = useSession();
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
    maxThreads: max.value,
    coreThreads: core.value ?? max.value,
    queueCapacity: changed(capacity.value ?? null, sizing.queueCapacity),
    keepAliveMs: changed(keepAlive.value, sizing.keepAliveMs),
  };
  return (
    <Panel title="Resize">
      <Form
        fields={fields}
        action="Apply"
        note={`Takes effect at once, and lasts until the process ends. It has ${plural(cores, 'core')}.`}
        onSubmit={() => resize.mutate(input, { onSuccess: onDone })}
      >
        {[max, core, capacity, keepAlive].map(({ control }) => control)}
      </Form>
    </Panel>
  );
}

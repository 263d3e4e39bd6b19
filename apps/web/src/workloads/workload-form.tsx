import { plural, SelectField } from '@forkline/ui';
import { useMutation } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { api } from '../data/api';
import { keyIn } from '../data/processes';
import { SHOW_EFFECT, useSession } from '../data/session';
import { useUrlChoice } from '../data/url';
import { Form, useFields } from '../shared/form';
import { useJustStarted } from './just-started';
import { useWorkload, type WorkloadChoices } from './use-workload';

const PATTERNS = [
  { value: 'burst', label: 'One burst' },
  { value: 'steady', label: 'Steady rate' },
] as const;

export function WorkloadForm(choices: WorkloadChoices): ReactNode {
  const { limits } = useSession();
  const [, setStarted] = useJustStarted();
  const submit = useMutation(api.workloads.submit.mutationOptions(SHOW_EFFECT));
  const fields = useFields(submit);
  const workload = useWorkload(fields, choices);
  const pattern = useUrlChoice('pattern', PATTERNS, 'burst');
  const steady = pattern.value === 'steady';
  const { id, source, description, isJob } = workload.workload;
  // The user's own function may have effects, and one job or fork/join task already fills every thread.
  const usual =
    source === 'user' || isJob
      ? { owner: id, count: 1, rate: 1 }
      : workload.executor.kind === 'fork-join'
        ? { owner: 'fork-join', count: 5, rate: 1 }
        : { owner: 'built-in', count: 1000, rate: 100 };

  const count = fields.number({
    path: 'count',
    label: isJob ? 'Jobs' : 'Tasks',
    owner: usual.owner,
    initial: usual.count,
    integer: true,
    min: 1,
    max: limits.burstTasks,
  });
  const rate = fields.number({
    path: 'ratePerSecond',
    label: 'Rate',
    owner: usual.owner,
    initial: usual.rate,
    unit: '/s',
    min: 0.01,
    max: limits.ratePerSecond,
  });
  const seconds = fields.number({
    path: 'count',
    label: 'For',
    initial: 30,
    unit: 's',
    min: 0.1,
    max: Math.floor(limits.steadyTasks / rate.value),
  });
  const timeout = fields.number({
    path: 'timeoutMs',
    label: 'Timeout',
    initial: null,
    placeholder: 'None',
    unit: 'ms',
    min: 1,
    optional: true,
  });
  const load = steady
    ? { count: Math.max(1, Math.round(rate.value * seconds.value)), ratePerSecond: rate.value }
    : { count: count.value };

  return (
    <Form
      fields={fields}
      process={workload.value.process}
      action="Run workload"
      note={`${description}${steady && load.count ? ` ${plural(load.count, isJob ? 'job' : 'task')} in all.` : ''}`}
      onSubmit={() =>
        submit.mutate(
          { ...workload.value, ...load, timeoutMs: timeout.value },
          { onSuccess: (run) => setStarted(keyIn(run.process, run.id)) },
        )
      }
    >
      {workload.control}
      <SelectField label="Pattern" {...pattern} />
      {steady ? [rate.control, seconds.control] : count.control}
      {timeout.control}
    </Form>
  );
}

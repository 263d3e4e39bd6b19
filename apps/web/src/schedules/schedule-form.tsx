import type { Timing } from '@forkline/runtime/api/inputs';
import { SelectField } from '@forkline/ui';
import { useMutation } from '@tanstack/react-query';
import { type ReactNode, useState } from 'react';
import { api } from '../data/api';
import { SHOW_EFFECT, useSession } from '../data/session';
import { Form, useFields } from '../shared/form';
import { useWorkload, type WorkloadChoices } from '../workloads/use-workload';

const KINDS = [
  { value: 'fixed-rate', label: 'At a fixed rate' },
  { value: 'fixed-delay', label: 'With a fixed delay' },
  { value: 'cron', label: 'By cron' },
  { value: 'once', label: 'Once' },
] as const;
const UNITS_HINT = 'Or 5 s, 10 min, 2 h';

export function ScheduleForm(choices: WorkloadChoices): ReactNode {
  const { limits } = useSession();
  const create = useMutation(api.schedules.create.mutationOptions(SHOW_EFFECT));
  const fields = useFields(create);
  const workload = useWorkload(fields, { ...choices, catalog: choices.catalog.filter(({ isJob }) => !isJob) });
  const [kind, setKind] = useState<Timing['kind']>('fixed-rate');

  const period = fields.number({
    path: 'timing.periodMs',
    label: 'Period',
    initial: 5000,
    unit: 'ms',
    min: limits.shortestPeriodMs,
    hint: UNITS_HINT,
  });
  const delay = fields.number({
    path: 'timing.delayMs',
    label: 'Delay',
    initial: 10_000,
    unit: 'ms',
    min: 0,
    hint: UNITS_HINT,
  });
  const cron = fields.text(
    { path: 'timing.cron', label: 'Cron expression', initial: '*/5 * * * *', hint: 'Six fields for seconds' },
    (text) => (text ? undefined : 'Enter an expression, such as 0 9 * * MON.'),
  );
  const zone = fields.text({
    path: 'timing.timeZone',
    label: 'Time zone',
    initial: null,
    placeholder: "The server's",
    hint: 'Such as Europe/Paris',
  });

  const timingOf = (): [Timing, ReactNode] => {
    if (kind === 'once') return [{ kind, delayMs: delay.value }, delay.control];
    if (kind === 'cron')
      return [{ kind, cron: cron.value, timeZone: zone.value || undefined }, [cron.control, zone.control]];
    return [{ kind, periodMs: period.value, delayMs: 0 }, period.control];
  };
  const [timing, timingControls] = timingOf();
  return (
    <Form
      fields={fields}
      process={workload.value.process}
      action="Create schedule"
      note="It lasts until it is cancelled or the process ends."
      onSubmit={() => create.mutate({ ...workload.value, timing })}
    >
      {workload.control}
      <SelectField label="When" choices={KINDS} value={kind} onChange={setKind} />
      {timingControls}
    </Form>
  );
}

import { formatClock, Notice, Select } from '@forkline/ui';
import type { ReactNode } from 'react';
import { useFrame } from '../data/feed';
import { useScope, useUrl } from '../data/url';

/** Narrows every page to one of the monitor's processes. */
export function ProcessPicker(): ReactNode {
  const url = useUrl();
  const { process } = useScope();
  const { processes } = useFrame();
  if (processes.length < 2 && !process) return null;
  const choices = processes.map(({ name, state, hasExited }) => ({
    value: name,
    label: state === 'live' ? name : `${name} (${hasExited ? 'exited' : state})`,
  }));
  return (
    <Select
      aria-label="Process"
      choices={[{ value: '', label: 'All processes' }, ...choices]}
      value={process ?? ''}
      onChange={(name) => url.set({ process: name }, 'push')}
    />
  );
}

/** Says why the chosen process has old figures, or none. */
export function ProcessNotice(): ReactNode {
  const { process } = useScope();
  const { processes, recording } = useFrame();
  const chosen = processes.find(({ name, bootId }) => name === process || bootId === process);
  if (process && recording && !chosen)
    return <Notice level="info" title={`${process} had not begun at that moment.`} />;
  if (!chosen || chosen.state === 'live') return null;
  return (
    <Notice
      level={chosen.hasExited ? 'info' : 'warning'}
      title={`${chosen.name} ${chosen.hasExited ? 'has exited' : `is ${chosen.state}`}.`}
    >
      These are its last figures, from {formatClock(chosen.lastSeenAt)}.
    </Notice>
  );
}

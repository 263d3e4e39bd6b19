import { Empty } from '@forkline/ui';
import type { ReactNode } from 'react';
import { useFrame } from '../data/feed';
import { useProcesses } from '../data/processes';

interface UnlessAbsentProps {
  /** What the list would hold, such as `tasks`. */
  what: string;
  /** Says that there are none. */
  children: ReactNode;
}

/** For an empty list. Where it is empty because processes cannot be asked, this says that instead. */
export function UnlessAbsent({ what, children }: UnlessAbsentProps): ReactNode {
  const { health, recording } = useFrame();
  const processes = useProcesses();
  const absent = processes.filter(({ state }) => state !== 'live');
  if (recording || (processes.length > 0 && absent.length === 0)) return children;
  if (absent.length < processes.length) {
    const who = absent.length === 1 ? `${absent[0].name}, which is ${absent[0].state},` : `${absent.length} others`;
    return <Empty title={`No ${what} in the processes that answer`}>Those of {who} are not known.</Empty>;
  }
  if (processes.length === 1) {
    const [{ name, state }] = processes;
    return (
      <Empty title={`The ${what} of ${name} are not known`}>
        {state === 'gone'
          ? 'The process is gone, and this monitor has no copy of them.'
          : 'The process does not answer.'}
      </Empty>
    );
  }
  return (
    <Empty title="No watched monitor answers">
      Their {what} are not known. {health.warnings.length > 0 && 'The warnings on the Overview say why.'}
    </Empty>
  );
}

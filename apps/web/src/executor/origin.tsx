import type { ExecutorView } from '@forkline/runtime/views/index';
import { Call, Panel } from '@forkline/ui';
import type { ReactNode } from 'react';
import { callSiteOf } from '../threads/call-sites';

/** Who made threads that are not Forkline's, and what cannot be seen of them. */
export function Origin({ foreign }: { foreign: NonNullable<ExecutorView['foreign']> }): ReactNode {
  const { library, madeAt, unseen } = foreign;
  const maker = library ?? (madeAt ? 'the application' : 'code that is not known');
  return (
    <Panel title={`Made by ${maker}`} note="Forkline only watches these threads">
      {madeAt && <Call call={callSiteOf(madeAt)} />}
      {unseen && <p className="text-muted">{unseen}</p>}
    </Panel>
  );
}

import type { StackFrameView } from '@forkline/runtime/views/index';
import { CallStack } from '@forkline/ui';
import type { ReactNode } from 'react';
import { callSiteOf } from './call-sites';

/** A stack that was taken earlier, closed until it is wanted. */
export function WholeStack({ frames }: { frames: readonly StackFrameView[] }): ReactNode {
  if (frames.length < 2) return null;
  return (
    <details>
      <summary className="w-fit text-muted text-sm hover:text-ink">Callers</summary>
      <CallStack calls={frames.map(callSiteOf)} />
    </details>
  );
}

import { threadTitle } from '@forkline/facts/thread-ids';
import { Drawer, Notice } from '@forkline/ui';
import type { ReactNode } from 'react';
import { useReadOnly } from '../data/session';
import { StaleNotice } from '../shell/page';
import { HeapSection } from './heap-section';
import { AllocationsSection, CpuSection } from './profile-sections';
import { StackSection } from './stack-section';
import { StallsSection } from './stalls-section';
import { MAIN_THREAD, type Thread } from './thread';

export function ThreadDrawer({ onClose, ...thread }: Thread & { onClose(): void }): ReactNode {
  const readOnly = useReadOnly(thread.process);
  const main = thread.threadId === MAIN_THREAD;
  return (
    <Drawer title={main ? 'Main thread' : threadTitle(thread.threadId)} note={thread.process} wide onClose={onClose}>
      <StaleNotice />
      {main && <StallsSection process={thread.process} />}
      {readOnly ? (
        <Notice level="info" title="No stack or profile can be taken.">
          {readOnly}
        </Notice>
      ) : (
        <>
          <StackSection {...thread} />
          <CpuSection {...thread} />
        </>
      )}
      <HeapSection {...thread} />
      {!readOnly && <AllocationsSection {...thread} />}
    </Drawer>
  );
}

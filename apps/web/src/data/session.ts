import type { SessionView } from '@forkline/runtime/views/index';
import { createContext, use } from 'react';
import { queryClient } from './api';
import { setFrozen, useFeed } from './feed';

export type Session = Extract<SessionView, { signedIn: true }>;

export const SessionContext = createContext<Session | undefined>(undefined);

/** Pages are mounted only once the user is signed in. */
export const useSession = (): Session => use(SessionContext) as Session;

export const READ_ONLY_REMEDY = 'Start the monitor with { controls: true }, or use forkline serve.';

/** Props for a button that controls the runtime. Where it cannot, it is disabled and says why. */
export function useControl(): { disabled: boolean; title?: string } {
  const { controls } = useSession();
  const lost = useFeed(({ link }) => link === 'lost');
  if (!controls) return { disabled: true, title: `This monitor is read-only. ${READ_ONLY_REMEDY}` };
  return lost ? { disabled: true, title: 'The runtime is not answering.' } : { disabled: false };
}

/** Mutation options that show the effect of a control at once, even in a view that was frozen. */
export const SHOW_EFFECT = {
  onSuccess(): void {
    setFrozen(false);
    void queryClient.invalidateQueries();
  },
};

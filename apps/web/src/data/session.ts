import type { SessionView } from '@forkline/runtime/views/index';
import { createContext, type KeyboardEvent, type MouseEvent, use } from 'react';
import { queryClient } from './api';
import { useFeed, useFrame } from './feed';
import { useProcesses } from './processes';
import { goLive, useScope } from './url';

export type Session = Extract<SessionView, { signedIn: true }>;

export const SessionContext = createContext<Session | undefined>(undefined);

/** Pages are mounted only once the user is signed in. */
export const useSession = (): Session => use(SessionContext) as Session;

type ProcessNames = string | readonly string[];

const ALLOWING = 'Start it with { controls: true }, or with FORKLINE_CONTROLS=1 under forkline/register.';

/** Why controls are not allowed in these processes, or in those on show. Undefined where they are. */
export function useReadOnly(names?: ProcessNames): string | undefined {
  const { controls } = useSession();
  const { recording } = useFrame();
  const { at } = useScope();
  const processes = useProcesses(names).filter(({ state }) => state !== 'gone');
  if (recording) return 'This is a recording.';
  if (!controls) return `This monitor is read-only. ${ALLOWING}`;
  if (processes.length === 0) return 'The process is gone.';
  const refusing = processes.find((process) => !process.controls);
  if (refusing && at !== undefined) return 'This is the past. Go live to use the controls.';
  return refusing && `The monitor of ${refusing.name} is read-only. ${ALLOWING}`;
}

/**
 * Drops the second click of a double click, and the repeats of a key that is held down. They would act twice, or on
 * the control that the first one has put under the pointer.
 */
export const ACT_ONCE = {
  onClickCapture(event: MouseEvent): void {
    if (event.detail < 2) return;
    event.preventDefault();
    event.stopPropagation();
  },
  onKeyDown(event: KeyboardEvent): void {
    if (event.repeat && event.key === 'Enter') event.preventDefault();
  },
};

/** Props for a button that controls these processes, or those on show. Where it cannot, it is disabled and says why. */
export function useControl(names?: ProcessNames): { disabled: boolean; title?: string } & typeof ACT_ONCE {
  const lost = useFeed(({ link }) => link === 'lost');
  const title = useReadOnly(names) ?? (lost ? 'The runtime is not answering.' : undefined);
  return { disabled: title !== undefined, title, ...ACT_ONCE };
}

/** Mutation options that show the effect of a control at once, even in a view that was frozen. */
export const SHOW_EFFECT = {
  onSuccess(): void {
    goLive();
    void queryClient.invalidateQueries();
  },
};

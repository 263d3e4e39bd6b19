import type { ProcessRow } from '@forkline/runtime/views/index';
import { useFrame } from './feed';
import { useScope } from './url';

/** The processes of these names, or else those that the page shows. */
export function useProcesses(names?: string | readonly string[]): ProcessRow[] {
  const { process } = useScope();
  const { processes } = useFrame();
  const wanted = [names ?? process ?? []].flat();
  return wanted.length === 0 ? processes : processes.filter(({ name }) => wanted.includes(name));
}

/** Whether rows must say which process they are from. */
export const useSeveralProcesses = (): boolean => useProcesses().length > 1;

/** Where a workload or a schedule is to start: the first process on show that takes controls. */
export function useTarget(): string | undefined {
  const shown = useProcesses();
  if (useFrame().processes.length < 2) return undefined;
  return (shown.find(({ controls, state }) => controls && state === 'live') ?? shown[0])?.name;
}

/** The processes of one host share its cores. */
export function coresOf(processes: readonly ProcessRow[]): number {
  const byHost = new Map(processes.map(({ hostname, cores }) => [hostname, cores]));
  return [...byHost.values()].reduce((sum, cores) => sum + cores, 0);
}

/** A key for a row whose id is unique only within its process. */
export const keyIn = (process: string | undefined, id: string | number): string =>
  process ? `${process} ${id}` : `${id}`;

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

/** The best of these processes to start work in: one that takes controls, and if it can be, one with executors. */
function bestTarget(processes: readonly ProcessRow[]): ProcessRow | undefined {
  const able = processes.filter(({ controls, state }) => controls && state === 'live');
  return able.find(({ executors }) => executors.length > 0) ?? able[0] ?? processes[0];
}

/** Where work is to start: in one of the processes of these names, or else of those on show. */
export function useTarget(names?: readonly string[]): string | undefined {
  const processes = useProcesses(names);
  return useFrame().processes.length < 2 ? undefined : bestTarget(processes)?.name;
}

/** The processes of one host share its cores. */
export function coresOf(processes: readonly ProcessRow[]): number {
  const byHost = new Map(processes.map(({ hostname, cores }) => [hostname, cores]));
  return [...byHost.values()].reduce((sum, cores) => sum + cores, 0);
}

/** A key for a row whose id is unique only within its process. */
export const keyIn = (process: string | undefined, id: string | number): string =>
  process ? `${process} ${id}` : `${id}`;

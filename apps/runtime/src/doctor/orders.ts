// What passes between the doctor and the processes that it watches. They share a folder, and no port.

/** The variable that holds the {@link Orders}, as JSON. */
export const ORDERS = 'FORKLINE_DOCTOR';

export interface Orders {
  /** The file of agent.ts. */
  agent: string;
  recordDir: string;
  /** Where each watched process keeps its {@link Pulse}, in a file that is named by its pid. */
  pulseDir: string;
  /** Set by a watched process, for those below it. */
  watchedAbove?: number;
}

export interface Pulse {
  bootId: string;
  at: number;
  watchedAbove: number | undefined;
  tasks: number;
  /** The titles of the warnings that stand. */
  warnings: string[];
}

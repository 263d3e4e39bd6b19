import type * as Facts from '@forkline/facts';
import type { ExecutorKind } from './executors.js';
import type { InProcess } from './processes.js';

export interface RunView extends Facts.RunView, InProcess {}

/** One field of a workload's form. A `json` field takes an array: the function's arguments. */
export type ParamView =
  | {
      kind: 'number';
      name: string;
      label: string;
      unit: string;
      default: number;
      min: number;
      max: number;
      integer: boolean;
    }
  | { kind: 'json'; name: string; label: string; default: string };

export interface WorkloadView {
  /** What `workloads.submit` takes: `primes`, or `module.export` for a user's function. */
  id: string;
  title: string;
  description: string;
  source: 'built-in' | 'user';
  /** The kind of executor that it needs, if not any. */
  needs: ExecutorKind | null;
  /** Set if each run of it is a whole job of `forkline/parallel`, and not one task. It cannot be scheduled. */
  isJob?: true;
  params: ParamView[];
}

export interface ScenarioView {
  id: string;
  title: string;
  description: string;
}

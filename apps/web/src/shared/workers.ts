import type { ExecutorKind } from '@forkline/runtime/views/index';
import { capitalise, formatCount } from '@forkline/ui';

/** What the pages call the workers of an executor. */
export interface WorkerWords {
  one: string;
  many: string;
  /** For a label or a heading. */
  title: string;
  count(workers: number): string;
}

function words(one: string, many: string): WorkerWords {
  return {
    one,
    many,
    title: capitalise(many),
    count: (workers) => `${formatCount(workers)} ${workers === 1 ? one : many}`,
  };
}

const [THREADS, CHILDREN] = [words('thread', 'threads'), words('process', 'processes')];

export const workersOf = (kind: ExecutorKind | undefined): WorkerWords =>
  kind === 'process-pool' ? CHILDREN : THREADS;

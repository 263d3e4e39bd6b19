// What passes between a whole job and its chunks. On Redis it is stored, so docs/job-format.md describes it.
import { SerializationError } from '../errors.js';
import { packageFile } from '../support/package-file.js';
import { CHUNKS_MODULE, Task, type TaskFunction, taskFunction } from '../tasks/task.js';
import type { Parcel } from '../transport/codec/parcel.js';

/** The kinds that a worker takes from Redis. The others read files or belong to a sort. */
const SERVED = ['map', 'filter', 'forEach', 'reduce', 'merge'] as const;

/** The exports of `thread/main.ts`. */
export type ChunkKind = (typeof SERVED)[number] | 'reduceLines' | 'classify' | 'order' | 'sortNumbers';

/** One of the user's functions. Only a worker knows where its modules are, so on Redis it has no `path`. */
export interface Named {
  readonly module: string;
  readonly export: string;
  readonly path?: string;
}

/** Values that every chunk of a job needs, and that a thread keeps under `id`. They may be left out if it should have them. */
export interface Kept {
  readonly id: string;
  readonly values?: readonly unknown[];
  readonly parcel?: Parcel;
}

/** The first argument of every chunk. */
export interface Call {
  readonly functions: readonly Named[];
  /** The user's `args`, and then whatever the kind of chunk needs. */
  readonly kept: readonly Kept[];
  /** After this long the chunk stops, and leaves its other items to later chunks. */
  readonly budgetMs: number;
  /** Whether accumulators travel as parcels, which the main thread passes on unread. */
  readonly packs?: boolean;
}

/** The result of a chunk. It is `null` if the thread lacked something that was left out of {@link Call.kept}. */
export interface Reply<T> {
  readonly value: T;
  /** How many of its items, or bytes, it dealt with, and how long that took. */
  readonly count: number;
  readonly ms: number;
  /** Set if the value has been left on the chunk's tray: the name of its kind of typed array. */
  readonly onTray?: string;
  /** Its own size, which the main thread adds where the back end tells it. */
  bytes?: number | undefined;
  /** The time to pack its accumulator, which a smaller chunk might also take. */
  readonly packMs?: number;
}

/** A file of lines, as it was when its job began. */
export interface LinesFile {
  readonly path: string;
  readonly inode: number;
  /** Where its first line begins, and its last ends. */
  readonly from: number;
  readonly to: number;
}

/** A place in a file, and how many lines begin before it. */
export interface Landmark {
  readonly at: number;
  readonly lines: number;
}

/** Such as `parallel.map(tasks.score)`. */
export function jobName(operation: string, fn: TaskFunction | undefined): string {
  return `parallel.${operation}${fn ? `(${fn.name})` : ''}`;
}

export function chunkFunction(kind: ChunkKind, name: string): TaskFunction {
  return taskFunction(packageFile('parallel-tasks.cjs'), CHUNKS_MODULE, kind, name);
}

export function located({ moduleName, exportName, path }: TaskFunction): Named {
  return { module: moduleName, export: exportName, path };
}

/**
 * The task for a stored job, if that is a chunk. Its call is made anew, so that it has only paths that `find` gave, and
 * no parcels. `find` throws for a function that is not served.
 */
export function servedChunk(
  stored: Named,
  [call, ...rest]: unknown[],
  find: (named: Named) => TaskFunction,
): Task | undefined {
  if (stored.module !== CHUNKS_MODULE) return undefined;
  const kind = SERVED.find((each) => each === stored.export);
  const { functions, kept, budgetMs } = Object(call) as Call;
  if (!kind || !Array.isArray(functions) || !Array.isArray(kept)) {
    throw new SerializationError(`"${stored.export}" is not a chunk of ${CHUNKS_MODULE} that this worker can run.`);
  }
  const found = functions.map((named) => find(named));
  const served: Call = {
    functions: found.map(located),
    kept: kept.map(({ id, values }) => ({ id, values })),
    budgetMs,
  };
  return new Task(chunkFunction(kind, jobName(kind === 'merge' ? 'reduce' : kind, found[0])), [served, ...rest]);
}

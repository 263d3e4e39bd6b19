// The three things that Forkline stores in a BullMQ job: the call, each report and the ending.
import { SerializationError, type Task, WorkerLostError } from '@forkline/core';
import { show } from '@forkline/core/support';
import { type Json, VERSION, VERSION_WITH_CLASSES } from './format.js';
import { readValue } from './read-value.js';
import { writeValue } from './write-value.js';

const LONGEST_SUMMARY = 200;

/** A job's `data`. */
export interface Call {
  forkline: number;
  module: string;
  export: string;
  args: Json;
  timeoutMs?: number;
  /** W3C headers: `traceparent`, `tracestate`, `baggage`. */
  trace?: Record<string, string>;
}

/** A job's `progress` or `returnvalue`, or, as JSON text, its `failedReason`. */
export interface Reply {
  forkline: number;
  /** The first line of an error, for tools that show the text as it is. */
  summary?: string;
  value: Json;
  /** Absent if the task never started. */
  runMs?: number;
}

/** How a task ended, as its submitter takes it. */
export interface Ending {
  succeeded: boolean;
  result: unknown;
  runMs: number | undefined;
}

export function writeCall({ _function, args }: Task, timeoutMs: number | undefined): Call {
  const { json, version } = writeValue(args, 'args');
  return {
    forkline: version,
    module: _function.moduleName,
    export: _function.exportName,
    args: json,
    timeoutMs: timeoutMs === undefined || timeoutMs === Infinity ? undefined : Math.max(0, timeoutMs),
  };
}

/** Runs `read` on an envelope of a known version. Any failure is a `SerializationError` about `what`. */
function open<E extends { forkline: number }, T>(what: string, stored: unknown, read: (envelope: E) => T): T {
  const version = (stored as E | null | undefined)?.forkline;
  if (version === undefined) {
    throw new SerializationError(`${what} was not written by Forkline. Give Forkline a queue of its own.`);
  }
  if (version !== VERSION && version !== VERSION_WITH_CLASSES) {
    throw new SerializationError(
      `${what} has format version ${show(version)}, and this release of Forkline reads ` +
        `only versions ${VERSION} and ${VERSION_WITH_CLASSES}. Upgrade Forkline where it is read.`,
    );
  }
  try {
    return read(stored as E);
  } catch (cause) {
    throw new SerializationError(`${what} cannot be read: ${(cause as Error).message}.`, { cause });
  }
}

/** The call in a job's `data`, and its arguments as values. */
export function readCall(id: string, data: unknown): { call: Call; args: unknown[] } {
  return open(`Job ${id}`, data, (call: Call) => {
    const args = readValue(call.args);
    if (typeof call.module === 'string' && typeof call.export === 'string' && Array.isArray(args))
      return { call, args };
    throw new Error('it lacks a module, an export or a list of arguments');
  });
}

export function writeReply(value: unknown, name: 'result' | 'report', runMs?: number): Reply {
  const { json, version } = writeValue(value, name);
  return { forkline: version, value: json, runMs };
}

/** The `failedReason` for a thrown value. It always succeeds: if the value is past a limit, it holds that failure. */
export function writeFailure(thrown: unknown, runMs: number | undefined): string {
  try {
    const { json: value, version } = writeValue(thrown, 'The thrown value', true);
    const text = thrown instanceof Error ? `${thrown.name}: ${thrown.message}` : show(thrown);
    const reply: Reply = { forkline: version, summary: text.slice(0, LONGEST_SUMMARY).split('\n')[0], value, runMs };
    return JSON.stringify(reply);
  } catch (error) {
    return writeFailure(new SerializationError((error as Error).message), runMs);
  }
}

function parse(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** The value in the text of a job's `progress`. */
export function readReport(id: string, text: string): unknown {
  return open(`A report of job ${id}`, parse(text), (reply: Reply) => readValue(reply.value));
}

/** Reads the text of a job's `returnvalue`, or of its `failedReason`. What cannot be read is a failure. */
export function readEnding(id: string, succeeded: boolean, text: string): Ending {
  const stored = parse(text);
  if (!succeeded && (stored as Reply | undefined)?.forkline === undefined) {
    // BullMQ's own verdict, such as on a job whose workers kept dying.
    const result = new WorkerLostError(`Job ${id} was given up: ${text}. Look at the logs of the workers.`);
    return { succeeded, result, runMs: undefined };
  }
  try {
    return open(`The result of job ${id}`, stored, ({ value, runMs }: Reply) => ({
      succeeded,
      result: readValue(value),
      runMs: typeof runMs === 'number' ? runMs : undefined,
    }));
  } catch (result) {
    return { succeeded: false, result, runMs: undefined };
  }
}

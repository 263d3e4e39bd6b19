// Who made a thread, by the stack of the `new Worker`.
import type { CodePlace } from '@forkline/facts';
import { isRuntime, placeAmong } from '../inspect/places.js';

const MOST_FRAMES = 40;
const FILE_IN_FRAME = /(?:file:|\/|[A-Za-z]:\\)[^()]*(?:\([^()]*\)[^()]*)*(?=:\d+:\d+\)?$)/;
const PACKAGE = /.*\/node_modules\/((?:@[^/]+\/)?[^/]+)\//;

export interface Maker {
  /** The file that called `new Worker`. Empty if that is not known. */
  file: string;
  /** The package which that file is in. */
  library: string | null;
  /** The innermost of the application's own functions on the way there. */
  place: CodePlace | null;
}

export const UNKNOWN_MAKER: Maker = { file: '', library: null, place: null };

function stackNow(): string {
  const { stackTraceLimit } = Error;
  // Not an assignment, which throws where the intrinsics are frozen.
  Reflect.set(Error, 'stackTraceLimit', MOST_FRAMES);
  const { stack } = new Error('made');
  Reflect.set(Error, 'stackTraceLimit', stackTraceLimit);
  return typeof stack === 'string' ? stack : '';
}

/** The frames outside Node's. If Node called the monitor, as it does to announce a thread, also without the monitor's. */
function callersIn(stack: string): string[] {
  const lines = stack.split('\n').slice(1);
  const inNode = (line: string): boolean => /[( ]node:/.test(line);
  const start = Math.max(
    lines.findIndex((line) => line.includes('node:diagnostics_channel')),
    0,
  );
  return lines.slice(start).filter((line) => !inNode(line));
}

export function makerNow(): Maker {
  const callers = callersIn(stackNow());
  const file = callers.map((line) => FILE_IN_FRAME.exec(line)?.[0]).find(Boolean) ?? '';
  const library = PACKAGE.exec(file.replaceAll('\\', '/'))?.[1] ?? null;
  return { file, library, place: placeAmong(callers.join('\n')) };
}

/** Any copy whose executors the monitor can read. The files of version 0.2, whose it cannot, have other names. */
export const isForkline = ({ file }: Maker): boolean =>
  /forkline-chunk-/.test(file) || (file !== '' && isRuntime(file));

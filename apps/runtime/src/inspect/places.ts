// Makes positions in scripts readable: whose code it is, a short path, and the line itself.
import { dirname, isAbsolute, relative, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { packageFile } from '@forkline/core/support';
import type { CodePlace, StackFrameView } from '@forkline/facts';
import type { Site } from './expressions.js';
import { ownCopy } from './own-copy.js';
import { isTaskFile, readSource } from './task-files.js';

const MOST_LINE_CHARACTERS = 160;
const PACKAGES = '/node_modules/';

function pathOf(url: string): string | undefined {
  try {
    const path = url.startsWith('file:') ? fileURLToPath(url) : url;
    return isAbsolute(path) ? path : undefined;
  } catch {
    return undefined;
  }
}

/** The path inside Forkline's own folder, if the file is there. */
function ownName(path: string): string | undefined {
  const folder = dirname(packageFile('worker.cjs')) + sep;
  return path.startsWith(folder) ? path.slice(folder.length) : undefined;
}

/** The built-in workloads stand in for an application's tasks. */
const isWorkload = (name: string | undefined): boolean => name?.startsWith('workloads.') === true;

/** Whether the code is Node's or Forkline's, and so neither a task nor anything that a task depends on. */
export function isRuntime(url: string): boolean {
  const path = pathOf(url);
  if (!path) return url === '' || url.startsWith('node:');
  const name = ownName(path);
  return name !== undefined && !isWorkload(name);
}

function describe(url: string): Pick<CodePlace, 'shortUrl' | 'library'> {
  const path = pathOf(url);
  if (!path) return { shortUrl: url.slice(0, MOST_LINE_CHARACTERS), library: isRuntime(url) };
  const name = ownName(path);
  if (name !== undefined) return { shortUrl: `forkline/${name}`, library: !isWorkload(name) };
  const slashed = path.replaceAll(sep, '/');
  const inPackage = slashed.lastIndexOf(PACKAGES);
  if (inPackage >= 0) return { shortUrl: slashed.slice(inPackage + PACKAGES.length), library: true };
  const near = relative(process.cwd(), path).replaceAll(sep, '/');
  const isOutside = near.startsWith('../') || isAbsolute(near);
  return { shortUrl: isOutside ? `…/${slashed.split('/').slice(-2).join('/')}` : near, library: false };
}

function readLines(url: string): string[] {
  const path = pathOf(url);
  return path ? readSource(path).split(/\r\n|[\r\n\u2028\u2029]/) : [];
}

/** A minified line is shown from the column on. */
function excerpt(text: string | undefined, column: number): string | null {
  const start = text && text.length > MOST_LINE_CHARACTERS && column > MOST_LINE_CHARACTERS / 2 ? column - 1 : 0;
  return (text && ownCopy(text.slice(start).trim().slice(0, MOST_LINE_CHARACTERS))) || null;
}

/** Each of `sites`, which are positions in sources, with all that a page shows of it. */
export function framesOf(sites: readonly Site[]): StackFrameView[] {
  const files = new Map<string, string[]>();
  return sites.map((site) => {
    const file = describe(site.url);
    if (!file.library && !files.has(site.url)) files.set(site.url, readLines(site.url));
    return { ...site, ...file, sourceLine: excerpt(files.get(site.url)?.[site.line - 1], site.column) };
  });
}

/** Where the module at `url` declares the function `name`, as far as its text shows. */
export function declarationOf(url: string, name: string): StackFrameView | null {
  const word = name.replace(/\W/g, '\\$&');
  const declares = new RegExp(
    name === 'default'
      ? '\\bexport default\\b|\\bmodule\\.exports\\s*='
      : `\\bfunction[\\s*]+${word}\\b|\\b(?:const|let|var)\\s+${word}\\b|\\bexports\\.${word}\\s*=`,
  );
  // A task module that is named by its compiled name may be loaded from its TypeScript source.
  for (const file of new Set([url, url.replace(/js(x?)$/, 'ts$1')])) {
    const line = readLines(file).findIndex((text) => declares.test(text)) + 1;
    if (line > 0) return framesOf([{ functionName: name, url: file, line, column: 1 }])[0];
  }
  return null;
}

const STACK_LINE = /^ +at (?:async )?(?:(.*?) \()?((?:file:|\/|[A-Za-z]:\\).*):(\d+):(\d+)\)?$/;
const MOST_REMEMBERED_LINES = 1_000;
const MOST_FRAME_CHARACTERS = 4_000;

/** Errors repeat, and each new line costs the reading of a file. */
const placesByLine = new Map<string, CodePlace | null>();

function placeOnLine(text: string): CodePlace | null {
  const [, called = '', url, line, column] = STACK_LINE.exec(text) ?? [];
  if (!url) return null;
  const functionName = called.replace(/^(?:Object|Module|Timeout|Immediate)\.(?:<anonymous>)?| \[as .*\]$/g, '');
  const file = describe(url);
  const isReadable = !file.library && isTaskFile(pathOf(url) ?? '');
  const sourceLine = isReadable ? excerpt(readLines(url)[Number(line) - 1], Number(column)) : null;
  return { functionName, url, line: Number(line), ...file, sourceLine };
}

function rememberedPlace(text: string): CodePlace | null {
  if (!placesByLine.has(text)) {
    if (placesByLine.size >= MOST_REMEMBERED_LINES) placesByLine.clear();
    const own = ownCopy(text);
    placesByLine.set(own, placeOnLine(own));
  }
  return placesByLine.get(text) ?? null;
}

/** The innermost of the application's own functions in `frames`. Never give it an error's `stack`, which has its message. */
export function placeAmong(frames: string): CodePlace | null {
  for (const text of frames.slice(0, MOST_FRAME_CHARACTERS).split('\n')) {
    const place = rememberedPlace(text);
    // The constructor of an error class says nothing of where it was thrown.
    if (place && !place.library && !/^new \w*Error$/.test(place.functionName)) return place;
  }
  return null;
}

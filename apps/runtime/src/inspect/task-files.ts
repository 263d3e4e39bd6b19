// Code that is evaluated from text can give itself any file name. So a frame of an error is believed only about files
// that are known, by other means, to be code of this process's tasks.
import { readFileSync, realpathSync, statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { taskModulePaths } from '@forkline/core/support';

const SCRIPT = /\.[cm]?[jt]sx?$/;
const MOST_SOURCE_BYTES = 2 * 2 ** 20;
const MOST_SEARCHED = 300;
const RELATIVE_IMPORT = /\b(?:from|import|require)[\s(]*['"](\.\.?\/[^'"\n]*)['"]/g;
const ENDINGS = ['', '.js', '.ts', '.tsx', '/index.js', '/index.ts'];

/** The text of a script or of its source map. Empty if it cannot be read, or is too large. */
export function readSource(path: string): string {
  try {
    const isSource = SCRIPT.test(path.replace(/\.map$/, '')) && statSync(path).size <= MOST_SOURCE_BYTES;
    return isSource ? readFileSync(path, 'utf8') : '';
  } catch {
    return '';
  }
}

/** The scripts that `path` can stand for, as TypeScript and `require` let it be written. */
function scriptsAt(path: string): string[] {
  return [path.replace(/js(x?)$/, 'ts$1'), ...ENDINGS.map((ending) => path + ending)].flatMap((file) => {
    try {
      return SCRIPT.test(file) ? realpathSync.native(file) : [];
    } catch {
      return [];
    }
  });
}

/** What a script imports by a relative path, and what it was compiled from. */
function namedBy(file: string): string[] {
  const [, sources = ''] = /"sources":\s*\[(.*?)\]\s*[,}]/s.exec(readSource(`${file}.map`)) ?? [];
  const names = [...readSource(file).matchAll(RELATIVE_IMPORT), ...sources.matchAll(/"(.+?)"/g)];
  return names.flatMap(([, name]) => (name.includes('node_modules/') ? [] : scriptsAt(resolve(dirname(file), name))));
}

/** In the order in which they were found. The first `searched` have had their own imports added. */
const known = new Set<string>();
let searched = 0;

/** Whether `path` is a task module, or is reached from one. Each file is searched once, and only when it must be. */
export function isTaskFile(path: string): boolean {
  if (!known.has(path)) for (const file of taskModulePaths().flatMap(scriptsAt)) known.add(file);
  while (!known.has(path) && searched < Math.min(known.size, MOST_SEARCHED)) {
    for (const file of namedBy([...known][searched++])) known.add(file);
  }
  return known.has(path);
}

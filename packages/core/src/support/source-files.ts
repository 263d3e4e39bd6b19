// Which files need compiling, and which file a JavaScript name stands for.
import { existsSync, readFileSync, statSync } from 'node:fs';
import { dirname, extname, resolve } from 'node:path';

const TWINS: Record<string, string[]> = {
  '.js': ['.ts', '.tsx'],
  '.jsx': ['.tsx'],
  '.mjs': ['.mts'],
  '.cjs': ['.cts'],
};
const RELATIVE_IMPORT = /(?:^[ \t]*(?:import|export)\b[^'";()]*|\brequire\()['"](\.[^'"]+)['"]/gm;
const THEN_EXPORT = /\bexports?\b[^;(]*?\bthen\b/;
const STAR_EXPORT = /\bexport\s*\*\s*from\s*['"](\.[^'"]+)['"]/g;

/** Whether `file` is TypeScript or JSX. */
export function needsCompiling(file: string): boolean {
  return /\.(?:[cm]?ts|[jt]sx)$/.test(file);
}

/** Whether `file` is JavaScript by its name. A folder can have such a name too. */
export function isJavaScript(file: string): boolean {
  return /\.[cm]?js$/.test(file) && statSync(file, { throwIfNoEntry: false })?.isFile() === true;
}

/** Whether `file` is JavaScript that seems to export `then`, itself or from a file whose exports it passes on. */
export function mayExportThen(file: string, seen: Set<string> = new Set()): boolean {
  if (seen.has(file) || !isJavaScript(file)) return false;
  seen.add(file);
  const text = readFileSync(file, 'utf8');
  if (THEN_EXPORT.test(text)) return true;
  return [...text.matchAll(STAR_EXPORT)].some(([, path]) => mayExportThen(resolve(dirname(file), path), seen));
}

/** The file at `path`, or else the TypeScript file that compiles to it. */
export function sourceAt(path: string): string | undefined {
  const extension = extname(path);
  const twins = (TWINS[extension] ?? []).map((twin) => path.slice(0, -extension.length) + twin);
  return [path, ...twins].find(existsSync);
}

/**
 * A TypeScript file that the application's JavaScript reaches by relative paths. It must be known before the import: Node
 * would remember the failure, or strip the types without regard to the tsconfig.
 */
export function typeScriptImportedBy(file: string): string | undefined {
  const reached = new Set([file]);
  for (const each of reached) {
    if (needsCompiling(each)) return each;
    if (/node_modules|[\\/]forkline-chunk-/.test(each) || !isJavaScript(each)) continue;
    for (const [, specifier] of readFileSync(each, 'utf8').matchAll(RELATIVE_IMPORT)) {
      const source = sourceAt(resolve(dirname(each), specifier));
      if (source) reached.add(source);
    }
  }
  return undefined;
}

// Finds the file that a specifier names, by TypeScript's rules on top of Node's.
import { existsSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { createRequire, isBuiltin } from 'node:module';
import { dirname, isAbsolute, join, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { moduleResolve } from 'import-meta-resolve';
import { nodeFlags, valuesOf } from '../../support/node-flags.js';
import { extensionOf, twinsOf } from '../../support/source-files.js';
import { tsconfigOf } from './tsconfig.js';

export type Format = 'module' | 'commonjs';

export interface Resolved {
  readonly file: string;
  /** Whether Node finds the same file by itself. Instrumentation knows a package by its name, so it gets the name. */
  readonly isPackage?: boolean;
}

const EXTENSIONS = ['.ts', '.tsx', '.js', '.jsx', '.mts', '.mjs', '.cts', '.cjs', '.json', '.TS'];
const IMPORT_CONDITIONS = new Set(['node', 'import', 'module-sync', ...valuesOf(nodeFlags(), '--conditions', '-C')]);

function isFile(path: string): boolean {
  return existsSync(path) && statSync(path).isFile();
}

function fileAt(path: string, findsTypes = false): Resolved | undefined {
  const withExtensions = (stem: string): string[] => EXTENSIONS.map((extension) => stem + extension);
  const candidates = [...twinsOf(path), path, ...withExtensions(path), ...withExtensions(join(path, 'index'))];
  const file = candidates.find((one) => (findsTypes || !/\.d\.[cm]?ts$/.test(one)) && isFile(one));
  return file ? { file: realpathSync(file) } : undefined;
}

function byImportRules(specifier: string, parent: string): Resolved | undefined {
  try {
    const url = moduleResolve(specifier, pathToFileURL(parent), IMPORT_CONDITIONS);
    return { file: fileURLToPath(url), isPackage: true };
  } catch (error) {
    // `exports` and `imports` may name the compiled file, of which only the source exists.
    const { url } = error as { url?: string };
    return url ? fileAt(fileURLToPath(url)) : undefined;
  }
}

function byRequireRules(specifier: string, parent: string): string | undefined {
  try {
    return createRequire(parent).resolve(specifier);
  } catch {
    return undefined;
  }
}

/**
 * The file that `parent` means by `specifier`. It is `undefined` for what is no file, or cannot be found. A file of
 * declarations counts only with `findsTypes`.
 */
export function resolveFrom(
  parent: string,
  specifier: string,
  format: Format,
  findsTypes = false,
): Resolved | undefined {
  if (isBuiltin(specifier)) return undefined;
  if (specifier.startsWith('file:')) return /[?#]/.test(specifier) ? undefined : fileAt(fileURLToPath(specifier));
  const isPath = /^\.\.?(?:\/|$)/.test(specifier) || isAbsolute(specifier);
  // A final slash asks for the folder, even if a file has the same name.
  const path = resolve(dirname(parent), specifier, /(?:^|\/)\.{0,2}$/.test(specifier) ? 'index' : '');
  for (const place of isPath ? [path] : tsconfigOf(parent).aliasesOf(specifier)) {
    const found = fileAt(place, findsTypes);
    if (found) return found;
  }
  const imported = format === 'module' && !isPath ? byImportRules(specifier, parent) : undefined;
  if (imported) return imported;
  const file = byRequireRules(specifier, parent);
  if (file) return { file, isPackage: format === 'commonjs' };
  const onlyImported = format === 'commonjs' && !isPath ? byImportRules(specifier, parent) : undefined;
  return onlyImported && { file: onlyImported.file };
}

/** The format that its extension or the nearest package.json gives `file`. */
export function declaredFormatOf(file: string): Format {
  const extension = extensionOf(file);
  if (/^\.[cm][jt]s$/.test(extension)) return extension.startsWith('.m') ? 'module' : 'commonjs';
  for (let folder = dirname(file), last = ''; folder !== last; last = folder, folder = dirname(folder)) {
    const manifest = join(folder, 'package.json');
    if (!existsSync(manifest)) continue;
    return JSON.parse(readFileSync(manifest, 'utf8').trim()).type === 'module' ? 'module' : 'commonjs';
  }
  return 'commonjs';
}

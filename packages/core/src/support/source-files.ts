// Which files need compiling, and which file a JavaScript name stands for.
import { existsSync, readFileSync, statSync } from 'node:fs';
import { dirname, extname, resolve } from 'node:path';

const TWINS: Record<string, string[]> = {
  '.js': ['.ts', '.tsx'],
  '.jsx': ['.tsx'],
  '.mjs': ['.mts'],
  '.cjs': ['.cts'],
};
const RELATIVE_IMPORT = /^(?:import|export)\b[^'";()]*['"](\.[^'"]+)['"]/gm;
const THEN_EXPORT = /\bexports?\b[^;(]*?\bthen\b/;
const STAR_EXPORT = /\bexport\s*\*\s*from\s*['"](\.[^'"]+)['"]/g;

export const COMPILED_EXTENSIONS: readonly string[] = ['.ts', '.tsx', '.mts', '.cts', '.jsx'];

/** The file's extension in lower case, as `.TS` means `.ts`. */
export function extensionOf(file: string): string {
  return extname(file).toLowerCase();
}

/** Whether `file` is TypeScript or JSX. */
export function needsCompiling(file: string): boolean {
  return COMPILED_EXTENSIONS.includes(extensionOf(file));
}

/** Whether `file` is JavaScript by its name. A folder can have such a name too. */
export function isJavaScript(file: string): boolean {
  return extensionOf(file).endsWith('js') && statSync(file, { throwIfNoEntry: false })?.isFile() === true;
}

/** Whether `file` is JavaScript that seems to export `then`, itself or from a file whose exports it passes on. */
export function mayExportThen(file: string, seen: Set<string> = new Set()): boolean {
  if (seen.has(file) || !isJavaScript(file)) return false;
  seen.add(file);
  const text = readFileSync(file, 'utf8');
  if (THEN_EXPORT.test(text)) return true;
  return [...text.matchAll(STAR_EXPORT)].some(([, path]) => mayExportThen(resolve(dirname(file), path), seen));
}

/** The TypeScript files that compile to `path`. */
export function twinsOf(path: string): string[] {
  const extension = extensionOf(path);
  const stem = path.slice(0, path.length - extension.length);
  return (TWINS[extension] ?? []).flatMap((twin) => [stem + twin, stem + twin.toUpperCase()]);
}

/**
 * Whether `file` is the application's JavaScript and imports TypeScript by a relative path, on a Node that runs
 * TypeScript itself. Node would make a second instance of that module, whatever the tsconfig says.
 */
export function importsTypeScript(file: string): boolean {
  if (!Reflect.get(process.features, 'typescript') || file.includes('node_modules') || !isJavaScript(file))
    return false;
  return [...readFileSync(file, 'utf8').matchAll(RELATIVE_IMPORT)].some(([, specifier]) => {
    const path = resolve(dirname(file), specifier);
    return needsCompiling(path) || (!existsSync(path) && twinsOf(path).some(existsSync));
  });
}

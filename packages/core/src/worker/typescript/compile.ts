// Chooses a file's format and its compiler, and turns it into code that Node's CommonJS loader can run.
import { pathToFileURL } from 'node:url';
import { compileFunction } from 'node:vm';
import { needsCompiling } from '../../support/source-files.js';
import { declaredFormatOf, type Format } from './resolve.js';
import { type Compiled, isLikeSwc, Source } from './source.js';
import { compileWithSwc } from './swc.js';
import { compileWithTsc, typeScriptFor } from './tsc.js';
import { checkOptionsAreKnown } from './unread-options.js';

/**
 * As `commonjs`, the code is a CommonJS module. As `module`, it sets `module.body` to a generator function that yields
 * each specifier that it imports, and is asynchronous if the source has a top-level `await`.
 */
export interface Runnable {
  readonly format: Format;
  readonly code: string;
}

const ASSIGNS_EXPORTS = /(?:^|;)\s*(?:export|module\.exports(?:\.\w+)?|exports\.\w+)\s*=/m;

function parses(code: string): boolean {
  try {
    compileFunction(code);
    return true;
  } catch {
    return false;
  }
}

/** A static block allows `await` only inside an async function. Elsewhere `await (x)` would pass for a call. */
function awaitsAtTopLevel(code: string): boolean {
  return /\bawait\b/.test(code) && !parses(`(class { static { ${code.replaceAll('(yield ', '(')}\n} })`);
}

function compileAs(source: Source, format: Format): Compiled {
  // With a tsconfig that is not whole, `tsc` would fall back on defaults that hardly any project has.
  const followsTsc = !isLikeSwc && !source.tsconfig.problem;
  const gainsByTsc = source.emitsMetadata || (followsTsc && (format === 'commonjs' || source.hasLegacyDecorators));
  const ts = gainsByTsc && needsCompiling(source.file) ? typeScriptFor(source.file) : undefined;
  if (!ts) return compileWithSwc(source, format);
  const compiled = compileWithTsc(ts, source, format);
  const code = compiled.code.replace(/\/\/# sourceMappingURL=.*\s*$/, '');
  return format === 'commonjs' ? { ...compiled, code } : compileWithSwc(source, format, { ...compiled, code });
}

/** Adds the source map, and the function by which generated code reaches `module` where the user has shadowed it. */
function finish(code: string, { map }: Compiled, file: string): string {
  const json = JSON.stringify({ ...JSON.parse(map ?? '{}'), sources: [pathToFileURL(file).href] });
  const url = `data:application/json;base64,${Buffer.from(json).toString('base64')}`;
  return `${code}\nfunction __forkline() { return module; }\n//# sourceMappingURL=${url}`;
}

/** Whether the source exports by assignment alone, which only CommonJS can. */
export function assignsExports(text: string): boolean {
  return ASSIGNS_EXPORTS.test(text) && !/(?:^|;)\s*export\s+(?!type\b|interface\b)[^=\s]/m.test(text);
}

function formatOf({ file, text }: Source): Format {
  if (assignsExports(text)) return 'commonjs';
  return /^(?!\s*(?:\/?\*|\/\/)).*\bimport\.meta\b/m.test(text) ? 'module' : declaredFormatOf(file);
}

/** Compiles `file` in its declared format, or as an ES module if it uses what only those have. */
export function compile(file: string, forced?: Format): Runnable {
  const source = new Source(file);
  const isJavaScript = !needsCompiling(file);
  if (isJavaScript && declaredFormatOf(file) === 'commonjs' && parses(source.text)) {
    return { format: 'commonjs', code: source.text };
  }
  if (!isJavaScript) checkOptionsAreKnown(source);
  const format = forced ?? (isJavaScript ? 'module' : formatOf(source));
  // So that stacks and profiles name the lines of the source.
  process.setSourceMapsEnabled(true);
  const compiled = compileAs(source, format);
  const awaits = awaitsAtTopLevel(compiled.code);
  if (format === 'commonjs') {
    return awaits ? compile(file, 'module') : { format, code: finish(compiled.code, compiled, file) };
  }
  const code = `module.body = ${awaits ? 'async ' : ''}function* (exports) {${compiled.code}\n};`;
  return { format, code: finish(code, compiled, file) };
}

// Compiles the files that tsx would get wrong. It knows one tsconfig, applies it only to the files that it includes, and
// emits no decorator metadata.
import { readFileSync } from 'node:fs';
import { dirname, extname } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { TransformOptions } from 'esbuild';
import { compileWithTsc, typeScriptFor } from './tsc.js';
import { filesAbove, type Tsconfig, tsconfigOf } from './tsconfig.js';

export type Format = 'module' | 'commonjs';

/** How tsx runs on this thread. */
export interface Tsx {
  readonly tsconfig: string | undefined;
  /** Whether it runs the whole program. Threads then get no metadata, as the main thread gets none. */
  readonly isHost: boolean;
}

export const COMPILED = /\.(?:[cm]?ts|[jt]sx)$/;
/** It errs on the side of yes. */
const DECORATOR = /^(?!\s*(?:\/?\*|\/\/)).*(?<![\w'"`])@\w/m;

const esbuild = (): typeof import('esbuild') => require('esbuild');

function transform(file: string, text: string, options: TransformOptions): string {
  const loader = file.endsWith('x') ? 'tsx' : 'ts';
  return esbuild().transformSync(text, { loader, sourcefile: file, logLevel: 'silent', ...options }).code;
}

/** The format that the extension or the nearest package.json gives a file. */
export function declaredFormatOf(file: string): Format {
  if (/^\.[cm]/.test(extname(file))) return extname(file).startsWith('.m') ? 'module' : 'commonjs';
  const [manifest] = filesAbove(file, 'package.json');
  return manifest && require(manifest).type === 'module' ? 'module' : 'commonjs';
}

export function awaitsAtTopLevel(file: string): boolean {
  const text = readFileSync(file, 'utf8');
  try {
    if (/\bawait\b/.test(text)) transform(file, text, { format: 'cjs' });
    return false;
  } catch (error) {
    return (error as Error).message.includes('Top-level await');
  }
}

/** Where `paths` and `baseUrl` lead from the file `parent`, unless tsx knows that itself. */
export function aliasesOf(specifier: string, parent: string, tsx: Tsx): string[] {
  if (!COMPILED.test(parent) || /^(?:[./]|\w+:)/.test(specifier)) return [];
  const config = tsconfigOf(parent);
  return config.path === tsx.tsconfig ? [] : config.aliasesOf(specifier);
}

/** The names that `file` exports, also from the files whose exports it passes on. */
export function exportsOf(file: string): string[] {
  const options = { write: false, metafile: true, format: 'esm', logLevel: 'silent' } as const;
  const bundle = /\bexport\s*\*/.test(readFileSync(file, 'utf8'));
  const { metafile } = esbuild().buildSync({
    ...options,
    entryPoints: [file],
    bundle,
    packages: 'external',
    platform: 'node',
  });
  return Object.values(metafile.outputs)[0].exports;
}

/** A thread has no later tool that JSX could be left to. */
const leavesJsx = (file: string, { options }: Tsconfig): boolean =>
  file.endsWith('x') && /^(?:preserve|react-native)$/i.test(options.jsx ?? '');
const emitsMetadata = ({ options }: Tsconfig): boolean =>
  options.experimentalDecorators === true && options.emitDecoratorMetadata === true;
const isCommonJs = ({ options }: Tsconfig): boolean => options.module?.toLowerCase() === 'commonjs';

function isKnownToTsx(file: string, config: Tsconfig, tsx: Tsx): boolean {
  return !config.path || (config.path === tsx.tsconfig && config.includes(file) && !leavesJsx(file, config));
}

/** Whether tsx compiles this file, whatever its text. */
export function isLeftToTsx(file: string, tsx: Tsx): boolean {
  const config = tsconfigOf(file);
  return isKnownToTsx(file, config, tsx) && (tsx.isHost || !emitsMetadata(config));
}

/** The file as JavaScript with a source map, or `undefined` if it is left to tsx. */
export function compile(file: string, format: Format, tsx: Tsx): string | undefined {
  const config = tsconfigOf(file);
  if (!config.path) return undefined;
  const text = readFileSync(file, 'utf8');
  const { options } = config;
  const jsx = leavesJsx(file, config) ? (options.jsxFactory ? 'react' : 'react-jsx') : options.jsx;
  const hasMetadata = emitsMetadata(config) && DECORATOR.test(text);
  // esbuild always compiles as with `esModuleInterop`, under which `import * as f` cannot be called.
  const lacksInterop = isCommonJs(config) && !options.esModuleInterop && text.includes('import * as');
  if (!tsx.isHost && (hasMetadata || lacksInterop)) {
    const ts = typeScriptFor(file);
    if (ts) return compileWithTsc(ts, { file, format, jsx, tsconfig: config.path });
    if (hasMetadata) {
      throw new Error(
        `${file} has decorators, and ${config.path} sets emitDecoratorMetadata, which only the TypeScript compiler ` +
          'can do. Install typescript 5 or 6, or compile the module first.',
      );
    }
  }
  if (isKnownToTsx(file, config, tsx)) return undefined;
  const meta = { url: pathToFileURL(file).href, filename: file, dirname: dirname(file) };
  return transform(file, text, {
    ...(format === 'module' ? { format: 'esm' } : { format: 'cjs', define: { 'import.meta': JSON.stringify(meta) } }),
    platform: 'node',
    target: `node${process.versions.node}`,
    tsconfigRaw: JSON.stringify({ compilerOptions: { ...options, jsx } }),
    supported: { 'dynamic-import': format === 'module' || !isCommonJs(config) },
    keepNames: true,
    sourcemap: 'inline',
  });
}

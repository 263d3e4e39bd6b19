// Loads compiled files, one instance of each, and leaves every other file to Node.
import { readFileSync } from 'node:fs';
import { createRequire, isBuiltin, Module } from 'node:module';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { extensionOf, importsTypeScript, needsCompiling } from '../../support/source-files.js';
import { assignsExports, compile, type Runnable } from './compile.js';
import { type Body, EsModule, type Importer } from './es-module.js';
import { designType } from './metadata.js';
import { namespaceOfCommonJs, namespaceOfImported, namespaceOfRequired } from './namespaces.js';
import { hasFailed, needsImport, noteFailure } from './native-failures.js';
import { declaredFormatOf, resolveFrom } from './resolve.js';
import { tsconfigOf } from './tsconfig.js';

/** The parts of Node's CommonJS loader that every `require` hook builds on, and what compiled code adds to them. */
interface Host extends NodeJS.Module {
  _compile(code: string, file: string, format?: 'commonjs'): void;
  body: Body;
}

const esModules = new Map<string, EsModule>();
/** Node keeps a source map only as long as its module. */
const hosts = new Map<string, Host>();

function newHost(file: string): Host {
  const paths = Reflect.get(Module, '_nodeModulePaths')(dirname(file));
  return Object.assign(new Module(file), { filename: file, paths }) as Host;
}

/** Node's own `import()`, with the user's hooks, as if a file in `folder` called it. */
function importFrom(folder: string, specifier: string): Promise<{ found: object }> {
  const host = newHost(join(folder, '[import]'));
  host._compile(
    'exports.run = (specifier) => import(specifier).then((found) => ({ found }))',
    host.filename,
    'commonjs',
  );
  return host.exports.run(specifier);
}

/** Runs the code in `host`. An ES module is only set up, for its importer to evaluate. */
function run(host: Host, file: string, { format, code }: Runnable): EsModule | undefined {
  hosts.set(file, host);
  Object.assign(host, {
    require: (specifier: string) => requireFrom(file, specifier),
    import: async (specifier: string) => evaluated((await importerFor(file).later(specifier)).found),
    designType: designType.bind(undefined, file),
  });
  host._compile(code, file, 'commonjs');
  if (format === 'commonjs') return undefined;
  const module = new EsModule(file, host.body, importerFor(file), () => {
    if (esModules.get(file) === module) esModules.delete(file);
    delete require.cache[file];
  });
  esModules.set(file, module);
  return module;
}

/** The ES module of `file`, or the exports that it has as CommonJS. */
function open(file: string): unknown {
  const known = esModules.get(file);
  if (known) return known;
  if (require.cache[file]) return require.cache[file].exports;
  const runnable = compile(file);
  const host = newHost(file);
  if (runnable.format === 'module') return run(host, file, runnable);
  require.cache[file] = host;
  try {
    run(host, file, runnable);
    host.loaded = true;
    return host.exports;
  } catch (error) {
    delete require.cache[file];
    throw error;
  }
}

/** As `open`, but a CommonJS file whose imports `require` cannot wait for becomes an ES module. */
function openForImport(file: string): unknown {
  try {
    return open(file);
  } catch (error) {
    if (!needsImport(error) || !needsCompiling(file) || assignsExports(readFileSync(file, 'utf8'))) throw error;
    return run(newHost(file), file, compile(file, 'module'));
  }
}

function isOurs(file: string): boolean {
  return needsCompiling(file) || hasFailed(file) || importsTypeScript(file);
}

async function evaluated(found: unknown): Promise<unknown> {
  if (!(found instanceof EsModule)) return found;
  await found.evaluate();
  return found.namespace;
}

/** What `require` gives for a file. `load` asks Node, if the file is not for us to compile. */
function openNow(file: string, load: () => unknown): unknown {
  try {
    if (!isOurs(file)) return load();
  } catch (error) {
    if (!noteFailure(file, error)) throw error;
  }
  return open(file);
}

function requireFrom(parent: string, specifier: string): unknown {
  const { file, isPackage } = resolveFrom(parent, specifier, 'commonjs') ?? {};
  if (!file && !isBuiltin(specifier) && tsconfigOf(parent).problem)
    throw notFound(specifier, parent, 'MODULE_NOT_FOUND');
  if (!file) return createRequire(parent)(specifier);
  const found = openNow(file, () => createRequire(parent)(isPackage ? specifier : file));
  return found instanceof EsModule ? found.evaluateNow() : found;
}

function notFound(specifier: string, parent: string, code = 'ERR_MODULE_NOT_FOUND'): Error {
  const { problem } = tsconfigOf(parent);
  const wayOut = problem
    ? `It may be in paths, but ${problem}`
    : "Install it, or check the path and the tsconfig's paths.";
  return Object.assign(new Error(`Cannot find module '${specifier}', which ${parent} imports. ${wayOut}`), { code });
}

function importerFor(parent: string): Importer {
  // In a CommonJS package, and for TypeScript that it compiles to CommonJS, the default import is the default export.
  const unwraps = (file: string): boolean =>
    (needsCompiling(parent) && declaredFormatOf(parent) === 'commonjs') ||
    (needsCompiling(file) && extensionOf(file) !== '.cts');
  return {
    async later(specifier) {
      const { file, isPackage } = resolveFrom(parent, specifier, 'module') ?? {};
      if (!file) {
        if (!isBuiltin(specifier) && !/^\w+:|[?#]\w*=/.test(specifier)) throw notFound(specifier, parent);
        return importFrom(dirname(parent), specifier);
      }
      if (/^\.(?:json|node)$/.test(extensionOf(file))) return { found: this.now(specifier) };
      try {
        if (!isOurs(file)) {
          const { found } = await importFrom(dirname(parent), isPackage ? specifier : pathToFileURL(file).href);
          return { found: namespaceOfImported(found, file, unwraps(file)) };
        }
      } catch (error) {
        if (!noteFailure(file, error)) throw error;
      }
      const found = openForImport(file);
      return { found: found instanceof EsModule ? found : namespaceOfCommonJs(found, unwraps(file)) };
    },
    now(specifier) {
      const { file } = resolveFrom(parent, specifier, 'module') ?? {};
      if (!file && !isBuiltin(specifier)) throw notFound(specifier, parent);
      const found = file ? openNow(file, () => require(file)) : require(specifier);
      return found instanceof EsModule ? found : namespaceOfRequired(found, file !== undefined && unwraps(file));
    },
  };
}

/** The handler of a TypeScript file for `require.extensions`, so that JavaScript can require one too. */
export function compileInto(host: NodeJS.Module, file: string): void {
  const module = esModules.get(file) ?? run(host as Host, file, compile(file));
  if (module) host.exports = module.evaluateNow();
}

/** The exports of a file that Node cannot load, or has failed to. */
export async function importFile(file: string): Promise<{ exports: unknown }> {
  const found = openForImport(file);
  if (found instanceof EsModule) await found.evaluate();
  return { exports: found instanceof EsModule ? found.namespace : found };
}

/** The exports of `file`, without waiting. */
export function requireFile(file: string): unknown {
  return requireFrom(file, file);
}

/** Loads what `specifier` names in `folder`. */
export async function importIn(folder: string, specifier: string): Promise<void> {
  await evaluated((await importerFor(join(folder, '[--import]')).later(specifier)).found);
}

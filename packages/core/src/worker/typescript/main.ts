// The entry point of dist/typescript-loader.cjs, which a thread loads when it first meets TypeScript. It registers tsx
// where the process has no loader that reaches this thread. Node then resolves, links and evaluates every module.
import '../../common.js';
import Module from 'node:module';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { isMainThread } from 'node:worker_threads';
import { isUnderTsx, nodeFlags, tsxReachesThreads, valuesOf } from '../../support/node-flags.js';
import { packageFile } from '../../support/package-file.js';
import { typeScriptImportedBy } from '../../support/source-files.js';
import { aliasesOf, awaitsAtTopLevel, COMPILED, compile, declaredFormatOf, type Tsx } from './compile.js';
import { filesAbove, tsconfigOf } from './tsconfig.js';

/** The parts of Node's module system that its types leave out, or have only after Node 20. */
const internals = Module as unknown as {
  registerHooks?(hooks: object): void;
  _resolveFilename(specifier: string, parent: Module | undefined, ...rest: unknown[]): string;
};

const OTHER_LOADER = /ts-node|swc-node|oxc-node|tsimp|jiti|esbuild-register|\btsm\b/;

let enabled: Promise<void> | undefined;

function registerTsxForRequire({ tsconfig }: Tsx): void {
  const byNode = require.extensions['.js'];
  // It takes its tsconfig only from the environment.
  const before = process.env.TSX_TSCONFIG_PATH;
  if (tsconfig) process.env.TSX_TSCONFIG_PATH = tsconfig;
  try {
    require('tsx/cjs/api').register();
  } finally {
    if (before === undefined) delete process.env.TSX_TSCONFIG_PATH;
    else process.env.TSX_TSCONFIG_PATH = before;
  }
  // It would make CommonJS of an ES module, and so a second instance of it.
  const isForNode = (file: string): boolean =>
    /\.m?js$/.test(file) && declaredFormatOf(file) === 'module' && !typeScriptImportedBy(file);
  for (const extension of ['.js', '.mjs']) {
    const byTsx = require.extensions[extension] as typeof byNode;
    require.extensions[extension] = (module, file) => (isForNode(file) ? byNode : byTsx)(module, file);
  }
}

/** What hooks.ts does for `import`. Node gives `.cts` and `.mts` files to the handler of `.js`. */
function hookRequire(tsx: Tsx): void {
  for (const extension of ['.js', '.ts', '.tsx', '.jsx']) {
    const next = require.extensions[extension] as NodeJS.RequireExtensions['.js'];
    require.extensions[extension] = (module, file) => {
      const code = COMPILED.test(file) ? compile(file, 'commonjs', tsx) : undefined;
      return code === undefined ? next(module, file) : Reflect.get(module, '_compile').call(module, code, file);
    };
  }
  const next = internals._resolveFilename;
  internals._resolveFilename = (specifier, parent, ...rest) => {
    for (const alias of aliasesOf(specifier, parent?.filename ?? '', tsx)) {
      try {
        return next(alias, parent, ...rest);
      } catch {
        // The next place may have it.
      }
    }
    return next(specifier, parent, ...rest);
  };
}

async function hookImport(tsx: Tsx): Promise<void> {
  const loaders = valuesOf(nodeFlags(), '--import', '--loader', '--experimental-loader');
  if (loaders.some((name) => OTHER_LOADER.test(name))) return;
  if (!tsx.isHost || !tsxReachesThreads()) {
    // Its CommonJS build cannot find its own hooks.
    const { register } = await import('tsx/esm/api');
    register(tsx.isHost ? {} : { tsconfig: tsx.tsconfig ?? false });
  }
  const file = packageFile('typescript-hooks.cjs');
  if (!internals.registerHooks) {
    Module.register(pathToFileURL(file), { data: tsx });
    return;
  }
  const { initialize, resolve, load }: typeof import('./hooks.js') = require(file);
  initialize(tsx);
  internals.registerHooks({ resolve, load });
}

/** The tsconfig that tsx has, or else will be given: that of the first file. */
function tsconfigForTsx(first: string): string | undefined {
  if (!isUnderTsx()) {
    const config = tsconfigOf(first);
    return config.isPlain ? config.path : undefined;
  }
  const [nearest] = filesAbove(resolve('main.ts'), 'tsconfig.json');
  return process.env.TSX_TSCONFIG_PATH ? resolve(process.env.TSX_TSCONFIG_PATH) : nearest;
}

/** Makes Node able to load TypeScript such as `first` on this thread. */
export function enable(first: string = resolve('main.ts')): Promise<void> | undefined {
  const isHost = isUnderTsx();
  if (enabled || (isHost && isMainThread)) return enabled;
  const tsx: Tsx = { tsconfig: tsconfigForTsx(first), isHost };
  const hasRequire = '.ts' in require.extensions;
  if (!hasRequire) registerTsxForRequire(tsx);
  if (!hasRequire || isHost) hookRequire(tsx);
  enabled = hookImport(tsx);
  return enabled;
}

/** The exports of a CommonJS file of TypeScript, or `undefined` if the file must be imported. */
export function requireIfCommonJs(file: string): { exports: unknown } | undefined {
  if (declaredFormatOf(file) === 'module') return undefined;
  try {
    return { exports: require(file) };
  } catch (error) {
    if (awaitsAtTopLevel(file)) return undefined;
    throw error;
  }
}

/** For a test's own realm, which may have no `import()`. */
export function importByHost(specifier: string): Promise<{ exports: unknown }> {
  return import(specifier);
}

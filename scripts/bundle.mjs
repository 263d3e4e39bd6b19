// Bundles the workspaces into `dist`. The code ships as CommonJS, which Jest can load, and each entry's `.js` file
// re-exports its `.cjs` file, so `import` and `require` give the same classes. Small files slow a start, so only the
// entries that need the executors' own classes share chunks, and a worker is one file.
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { basename, dirname, relative, resolve } from 'node:path';
import { build } from 'esbuild';
import { facadeForBundlers, facadeForNode, toCommonJs } from './commonjs.mjs';
import { inParts } from './core-parts.mjs';
import { manifestFields, privateEntries, publicEntries, standalone, workerEntries } from './entries.mjs';
import { bundledNotices } from './notices.mjs';
import { compressedSwc, compressSwc, SWC_FILE } from './swc-wasm.mjs';

const manifest = JSON.parse(readFileSync('package.json', 'utf8'));
const common = {
  bundle: true,
  // Only this format can be split into chunks. Each file is converted afterwards.
  format: 'esm',
  platform: 'node',
  target: 'node20.20',
  // Every other package is bundled. As dependencies, tRPC would bring TypeScript with it, Zod 8 MB, and the
  // OpenTelemetry SDK would hold every application to the versions of the API that it accepts.
  external: Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies }),
  mainFields: ['module', 'main'],
  outdir: 'dist',
  outExtension: { '.js': '.cjs' },
  metafile: true,
  write: false,
  logLevel: 'warning',
};

/** Replaces a file in one step, because a running pool may start a thread from it at any moment. */
function publish(path, content) {
  if (existsSync(path) && readFileSync(path, 'utf8') === content) return;
  mkdirSync(dirname(path), { recursive: true });
  const draft = `${path}.${process.pid}`;
  writeFileSync(draft, content, { mode: content.indexOf('#!') === 0 ? 0o755 : 0o644 });
  renameSync(draft, path);
}

/**
 * esbuild makes a chunk for each set of entry points that share a file, and many small ones slow `import 'forkline'`.
 * So all code that runs beside an executor is made to import the whole of it.
 */
function withWholeCore(source) {
  const core = JSON.stringify(resolve(publicEntries.index));
  return source.includes("from '@forkline/core") ? `${source}\nimport ${core};` : source;
}

/** esbuild can drop the unused half of Zod only from an import of this form. */
function withZodAsNamespace(source) {
  return source.replace("import { z } from 'zod'", "import * as z from 'zod'");
}

/** A chunk copies what it imports from another, so it would not see a later assignment. */
function refuseLiveBindings(source, path) {
  if (/^export let /m.test(source)) throw new Error(`${path} exports a \`let\`. Export a constant or a function.`);
  return source;
}

const sourcesForChunks = {
  name: 'sources-for-chunks',
  setup(bundler) {
    bundler.onLoad({ filter: /\.ts$/ }, ({ path }) => ({
      contents: withWholeCore(withZodAsNamespace(refuseLiveBindings(readFileSync(path, 'utf8'), path))),
      loader: 'ts',
    }));
  },
};

/** All entries export the very same error classes. */
const sharedErrors = {
  name: 'shared-errors',
  setup(bundler) {
    bundler.onResolve({ filter: /\/errors(?:\.js)?$/ }, ({ path, resolveDir }) => {
      const source = resolve(resolveDir, path).replace(/js$/, 'ts');
      const isCore = source === resolve(privateEntries.errors);
      return isCore ? { path: './errors.cjs', external: true } : undefined;
    });
  },
};

/** Of the files that core's backend entry lists, only those that are used are bundled. */
const onlyUsedBackend = {
  name: 'only-used-backend',
  setup(bundler) {
    bundler.onResolve({ filter: /^\.\/.*\.js$/ }, ({ path, importer, resolveDir }) => {
      if (importer !== resolve('packages/core/src/backend.ts')) return undefined;
      return { path: resolve(resolveDir, path).replace(/js$/, 'ts'), sideEffects: false };
    });
  },
};

const entries = Object.entries({ ...publicEntries, ...privateEntries });
const entriesThat = (areAlone) =>
  Object.fromEntries(entries.filter(([name]) => standalone.includes(name) === areAlone));
const chunking = [sourcesForChunks, await inParts(publicEntries.index, { ...common, plugins: [sharedErrors] })];
const results = await Promise.all([
  build({ ...common, entryPoints: entriesThat(false), splitting: true, plugins: [...chunking, sharedErrors] }),
  build({ ...common, entryPoints: entriesThat(true), plugins: [sharedErrors, onlyUsedBackend] }),
  build({ ...common, entryPoints: workerEntries, plugins: [onlyUsedBackend, compressedSwc] }),
]);
const outputs = Object.assign({}, ...results.map(({ metafile }) => metafile.outputs));

await Promise.all(
  results
    .flatMap((result) => result.outputFiles)
    .map(async ({ path, text }) => {
      const name = basename(path, '.cjs');
      const { exports } = outputs[relative('.', path).replaceAll('\\', '/')];
      const isPublic = name in publicEntries;
      const kind = {
        isChunk: name.startsWith('chunk-') || name === 'errors',
        isShown: name === 'workloads',
        isOneValue: isPublic && exports.includes('default'),
      };
      publish(path, await toCommonJs(text, kind));
      if (!isPublic) return;
      publish(`dist/${name}.js`, facadeForNode(name, exports));
      publish(`dist/${name}.mjs`, facadeForBundlers(name, exports));
    }),
);
if (!existsSync(`dist/${SWC_FILE}`)) publish(`dist/${SWC_FILE}`, compressSwc());
publish('dist/cli.js', "#!/usr/bin/env node\nimport './cli.cjs';\n");
publish(
  'dist/LICENSE.bundled.txt',
  bundledNotices(Object.values(outputs).flatMap(({ inputs }) => Object.keys(inputs))),
);
publish('package.json', `${JSON.stringify({ ...manifest, ...manifestFields() }, null, 2)}\n`);

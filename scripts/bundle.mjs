// Bundles the workspaces into `dist`. The code is ESM, and each entry's `.cjs` file requires its ESM twin, so `import`
// and `require` give the same classes. Every file costs an import about a millisecond, so only the entries that need the
// executors' own classes share chunks. A worker is one CommonJS file, which starts fastest.
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { build } from 'esbuild';
import { privateEntries, publicEntries, workerEntries } from './entries.mjs';

const manifest = JSON.parse(readFileSync('package.json', 'utf8'));
const common = {
  bundle: true,
  platform: 'node',
  target: 'node20.20',
  external: Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies }),
  // The commands' OpenTelemetry SDK is bundled, from its ESM build. As a dependency it would hold every application to
  // the versions of the API that it accepts.
  mainFields: ['module', 'main'],
  outdir: 'dist',
  write: false,
  logLevel: 'warning',
};

/** Replaces a file in one step, because a running pool may start a thread from it at any moment. */
function publish(path, text) {
  if (existsSync(path) && readFileSync(path, 'utf8') === text) return;
  mkdirSync(dirname(path), { recursive: true });
  const draft = `${path}.${process.pid}`;
  writeFileSync(draft, text, { mode: text.startsWith('#!') ? 0o755 : 0o644 });
  renameSync(draft, path);
}

/**
 * esbuild makes a chunk for each set of entry points that share a file, and every chunk slows `import 'forkline'`. So
 * all code that runs beside an executor is made to import the whole of it.
 */
const oneCoreChunk = {
  name: 'one-core-chunk',
  setup(bundler) {
    const besideExecutors = /(?:apps.runtime|packages.bullmq).src.(?!workloads).*\.ts$/;
    bundler.onLoad({ filter: /\.ts$/ }, ({ path }) => {
      if (!besideExecutors.test(path)) return undefined;
      const core = JSON.stringify(resolve(publicEntries.index));
      return { contents: `${readFileSync(path, 'utf8')}\nimport ${core};`, loader: 'ts' };
    });
  },
};

/** All ESM entries export the very same error classes. */
const sharedErrors = {
  name: 'shared-errors',
  setup(bundler) {
    bundler.onResolve({ filter: /\/errors(?:\.js)?$/ }, ({ path, resolveDir }) => {
      const source = resolve(resolveDir, path).replace(/js$/, 'ts');
      const isCore = source === resolve(privateEntries.errors);
      return isCore ? { path: './errors.js', external: true } : undefined;
    });
  },
};

/**
 * Importing one of Node's modules runs all its getters, which load much that nobody needs. Asking for it does not. The
 * timers stay imports, because an import made earlier keeps the real ones when a test fakes them.
 */
function withoutBuiltinImports(code) {
  return code.replace(
    /^import (?:\* as (\w+)|(\{[^}]*\})) from ("node:(?!timers)[\w/]+");$/gm,
    (_, whole, names, module) => {
      return `var ${whole ?? names.replaceAll(' as ', ': ')} = process.getBuiltinModule(${module});`;
    },
  );
}

const { index, monitor, bullmq, cli, ...standalone } = { ...publicEntries, ...privateEntries };
const results = await Promise.all([
  build({
    ...common,
    entryPoints: { index, monitor, bullmq, cli },
    format: 'esm',
    splitting: true,
    // So that it is read beside the chunk that needs it, and not after.
    banner: { js: "import './errors.js';" },
    plugins: [oneCoreChunk, sharedErrors],
  }),
  build({ ...common, entryPoints: standalone, format: 'esm', plugins: [sharedErrors] }),
  build({
    ...common,
    entryPoints: workerEntries,
    format: 'cjs',
    outExtension: { '.js': '.cjs' },
    define: { 'import.meta.url': '__filename' },
  }),
]);
for (const file of results.flatMap((result) => result.outputFiles))
  publish(file.path, withoutBuiltinImports(file.text));
for (const name of Object.keys(publicEntries)) {
  publish(resolve(`dist/${name}.cjs`), `module.exports = require('./${name}.js');\n`);
}
const sdkLicence = readFileSync('node_modules/@opentelemetry/sdk-trace-base/LICENSE', 'utf8');
const sdkNotice =
  'This folder includes code from the @opentelemetry packages, Copyright The OpenTelemetry Authors, under this licence.';
publish(resolve('dist/LICENSE.opentelemetry.txt'), `${sdkNotice}\n\n${sdkLicence}`);

// Bundles the workspaces into `dist`. All entries share chunks, so a thread has one instance of each source file. The code
// ships as CommonJS, which Jest can load, and each entry's ES module re-exports its `.cjs` file, so `import` and `require`
// give the same classes.
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { build, transform } from 'esbuild';
import { manifestFields, privateEntries, publicEntries } from './entries.mjs';
import { bundledNotices } from './notices.mjs';

const manifest = JSON.parse(readFileSync('package.json', 'utf8'));
const target = 'node20.20';

const { metafile, outputFiles } = await build({
  entryPoints: { ...publicEntries, ...privateEntries },
  bundle: true,
  // esbuild can split only ES modules, so each file is converted afterwards.
  splitting: true,
  format: 'esm',
  platform: 'node',
  target,
  // Every other package is bundled. As dependencies, tRPC would bring TypeScript with it, Zod 8 MB, and the
  // OpenTelemetry SDK would hold every application to the versions of the API that it accepts.
  external: Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies }),
  alias: {
    'node:timers': './packages/core/src/support/real-timers/timers.ts',
    'node:timers/promises': './packages/core/src/support/real-timers/promises.ts',
  },
  mainFields: ['module', 'main'],
  outdir: 'dist',
  chunkNames: 'forkline-[name]-[hash]',
  outExtension: { '.js': '.cjs' },
  metafile: true,
  write: false,
  logLevel: 'warning',
});

for (const file of Object.keys(metafile.inputs).filter((path) => path.endsWith('.ts'))) {
  if (/^export let /m.test(readFileSync(file, 'utf8')))
    throw new Error(`${file} exports a \`let\`, which chunks cannot share.`);
}

/** Replaces a file in one step, because a running pool may start a thread from it at any moment. */
function publish(path, content) {
  if (existsSync(path) && readFileSync(path, 'utf8') === content) return;
  mkdirSync(dirname(path), { recursive: true });
  const draft = `${path}.${process.pid}`;
  writeFileSync(draft, content, { mode: content.indexOf('#!') === 0 ? 0o755 : 0o644 });
  renameSync(draft, path);
}

/** What `require` gives for an entry with a default export: that value, with the other exports as its properties. */
const DEFAULT_AS_EXPORTS = `for (const [name, value] of Object.entries(module.exports)) {
  if (name !== 'default' && !Object.hasOwn(module.exports.default, name)) module.exports.default[name] = value;
}
module.exports = module.exports.default;`;

async function toCommonJs(source, { isChunk, hasDefault }) {
  // Between chunks esbuild would call a getter at each use of a name. So the names are copied instead.
  const linked = source
    .replace(
      /^import (\{[^}]*\}) from ("\.\/forkline-chunk-\w+\.cjs");$/gm,
      (_, names, chunk) => `var ${names.replaceAll(' as ', ': ')} = require(${chunk});`,
    )
    .replace(/^export (\{[^}]*\});$/m, (all, names) =>
      isChunk ? `module.exports = ${names.replace(/(\S+) as ([\w$]+)/g, '$2: $1')};` : all,
    );
  const footer = hasDefault ? DEFAULT_AS_EXPORTS : '';
  const tsconfigRaw = { compilerOptions: { alwaysStrict: true } };
  const { code } = await transform(linked, { format: 'cjs', platform: 'node', target, footer, tsconfigRaw });
  // Jest has no `import()`, and an ES module that a user's bundler makes of this code has no `require` for Node's modules.
  const portable = code
    .replace(/\bimport\(("\.\/[\w-]+\.cjs")\)/g, 'Promise.resolve().then(() => require($1))')
    .replace(/\brequire\(("node:[\w/]+")\)/g, 'process.getBuiltinModule($1)');
  if (!isChunk) return portable;
  // This leaves less to read at each start, but drops the comments that tell a user's bundler to leave an `import()` alone.
  const small = await transform(portable, { target, minifyWhitespace: true, minifySyntax: true, lineLimit: 120 });
  return small.code.replace(/(?<=await import\()(?=\s*\w)/g, '/* webpackIgnore: true */ /* @vite-ignore */ ');
}

for (const { path, text } of outputFiles) {
  const name = basename(path, '.cjs');
  const { exports } = metafile.outputs[`dist/${name}.cjs`];
  const hasDefault = name in publicEntries && exports.includes('default');
  publish(path, await toCommonJs(text, { isChunk: name.startsWith('forkline-chunk-'), hasDefault }));
  if (!(name in publicEntries)) continue;
  const named = exports.filter((key) => key !== 'default').join(', ');
  const reexports = `export const { ${named} } = entry;\n${hasDefault ? 'export default entry;\n' : ''}`;
  // Node would scan an imported CommonJS file for its exports, which is slow. Bundlers follow only an `import`.
  // `createRequire` is imported, as Vitest's vm pools then give one that loads into the test's realm.
  const required = `import { createRequire } from 'node:module';\nconst entry = createRequire(import.meta.url)('./${name}.cjs');`;
  publish(`dist/${name}.js`, `${required}\n${reexports}`);
  publish(`dist/${name}.mjs`, `import entry from './${name}.cjs';\n${reexports}`);
}
publish('dist/cli.js', "#!/usr/bin/env node\nimport './cli.cjs';\n");
publish(
  'dist/LICENSE.bundled.txt',
  bundledNotices(Object.values(metafile.outputs).flatMap(({ inputs }) => Object.keys(inputs))),
);
publish('package.json', `${JSON.stringify({ ...manifest, ...manifestFields() }, null, 2)}\n`);

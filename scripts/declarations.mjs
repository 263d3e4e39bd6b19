// Writes the type declarations into `dist`, or into the folder given. They form one CommonJS tree that both module
// formats re-export, so a class has one identity. Workspace names become relative paths, because those packages are
// not published, and so do the bundled packages, whose declarations are copied. Files that no entry point reaches are
// left out.
import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { dirname, join, posix } from 'node:path';
import { publicEntries } from './entries.mjs';
import { binOf } from './tools.mjs';

const WORKSPACES = {
  facts: 'packages/facts',
  core: 'packages/core',
  history: 'packages/history',
  bullmq: 'packages/bullmq',
  runtime: 'apps/runtime',
};
/** The bundled packages that the public types are made of. */
const BUNDLED = ['zod', '@trpc/server'];
/** A specifier. Comments hold examples of those, so lines that start with `*` are passed over. */
const SPECIFIER = /(?<=^(?! *\/?\*).*(?:from |import ?\(?)['"])[\w@./-]+(?=['"])/gm;

const dist = process.argv[2] ?? 'dist';
const emitted = mkdtempSync(join(tmpdir(), 'forkline-types-'));
process.on('exit', () => rmSync(emitted, { recursive: true }));

function write(path, text) {
  mkdirSync(dirname(join(dist, path)), { recursive: true });
  writeFileSync(join(dist, path), text);
}

/** The path under `types` of the module that a file in `folder` imports, unless the user's install provides it. */
function moduleNamed(specifier, folder) {
  if (specifier.startsWith('.')) return posix.join(folder, specifier).replace(/\.cjs$/, '.js');
  const [, workspace, path = 'index'] = /^@forkline\/(\w+)(?:\/(.+))?$/.exec(specifier) ?? [];
  if (workspace) return `${WORKSPACES[workspace]}/src/${path}.js`;
  if (!BUNDLED.some((name) => `${specifier}/`.startsWith(`${name}/`))) return undefined;
  const file = createRequire(import.meta.url)
    .resolve(specifier)
    .replaceAll('\\', '/');
  return file.replace(/^.*\/node_modules\//, 'bundled/').replace(/\.cjs$/, '.js');
}

function declarationsOf(module) {
  if (!module.startsWith('bundled/')) return readFileSync(join(emitted, module.replace(/\.js$/, '.d.ts')), 'utf8');
  const text = readFileSync(module.replace('bundled/', 'node_modules/').replace(/\.js$/, '.d.cts'), 'utf8');
  // Zod's translations are sixty files that no type of ours mentions.
  return text.replace(/^(?:\/\/# sourceMappingURL=|export \* as locales ).*/gm, '');
}

// `npm run typecheck` checks the types, so a build need not wait for that.
const flags = ['--noCheck', '--noEmit', 'false', '--declaration', '--emitDeclarationOnly', '--outDir', emitted];
const { status } = spawnSync(process.execPath, [binOf('typescript', 'tsc'), '-p', '.', ...flags], { stdio: 'inherit' });
process.exitCode = status ?? 1;

rmSync(join(dist, 'types'), { recursive: true, force: true });
write('types/package.json', '{ "type": "commonjs" }\n');
const reached = new Set();
for (const [name, source] of Object.entries(publicEntries)) {
  const module = source.replace(/\.ts$/, '.js');
  reached.add(module);
  // An entry with a default export also exports it by name, and `require` gives that value itself.
  const main = /^export default (\w+);/m.exec(declarationsOf(module))?.[1];
  const asDefault = main ? `export { ${main} as default } from './types/${module}';\n` : '';
  write(`${name}.d.ts`, `export * from './types/${module}';\n${asDefault}`);
  // For `require`. Not a `.d.cts` file, which Turbopack would trace as code, failing the user's build.
  const required = main ? `import { ${main} } from './${module}';\nexport = ${main};` : `export * from './${module}';`;
  write(`types/${name}.d.ts`, `${required}\n`);
}
for (const module of reached) {
  const folder = posix.dirname(module);
  const text = declarationsOf(module).replace(SPECIFIER, (specifier) => {
    const target = moduleNamed(specifier, folder);
    if (!target) return specifier;
    reached.add(target);
    return posix.relative(folder, target).replace(/^(?!\.)/, './');
  });
  write(`types/${module.replace(/\.js$/, '.d.ts')}`, text);
}

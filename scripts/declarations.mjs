// Writes the type declarations into `dist`, or into the folder given. They form one CommonJS tree that both module
// formats re-export, so a class has one identity. Workspace names become relative paths, because those packages are
// not published, and files that no entry point reaches are left out.
import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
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
/** A specifier of one of our own files. Comments hold examples of those, so lines that start with `*` are passed over. */
const OWN_IMPORT = /(?<=^(?! *\/?\*).*(?:from |import\()['"])(?:@forkline\/(\w+)(?:\/([\w/-]+))?|\.[\w./-]+)(?=['"])/gm;

const dist = process.argv[2] ?? 'dist';
const emitted = mkdtempSync(join(tmpdir(), 'forkline-types-'));
process.on('exit', () => rmSync(emitted, { recursive: true }));

function write(path, text) {
  mkdirSync(dirname(join(dist, path)), { recursive: true });
  writeFileSync(join(dist, path), text);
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
  write(`${name}.d.ts`, `export * from './types/${module}';\n`);
  // For `require`. Not a `.d.cts` file, which Turbopack would trace as code, failing the user's build.
  write(`types/${name}.d.ts`, `export * from './${module}';\n`);
}
for (const module of reached) {
  const file = module.replace(/\.js$/, '.d.ts');
  const folder = posix.dirname(module);
  const text = readFileSync(join(emitted, file), 'utf8').replace(OWN_IMPORT, (specifier, workspace, path = 'index') => {
    const target = workspace ? `${WORKSPACES[workspace]}/src/${path}.js` : posix.join(folder, specifier);
    reached.add(target);
    return posix.relative(folder, target).replace(/^(?!\.)/, './');
  });
  write(`types/${file}`, text);
}

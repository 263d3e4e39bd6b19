// Writes the type declarations. They form one CommonJS tree that both module formats re-export, so a class has one
// identity, and workspace names become relative paths because those packages are not published.
import { execSync } from 'node:child_process';
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join, relative, sep } from 'node:path';
import { publicEntries } from './entries.mjs';

const TYPES = 'dist/types';
const WORKSPACES = { core: 'packages/core', bullmq: 'packages/bullmq', runtime: 'apps/runtime' };

rmSync(TYPES, { recursive: true, force: true });
execSync(`npx tsc -p tsconfig.json --noEmit false --declaration --emitDeclarationOnly --outDir ${TYPES}`, {
  stdio: 'inherit',
});

for (const name of readdirSync(TYPES, { recursive: true }).filter((file) => file.endsWith('.d.ts'))) {
  const path = join(TYPES, name);
  const text = readFileSync(path, 'utf8').replace(/@forkline\/(\w+)(?:\/([\w/-]+))?/g, (_, workspace, file) => {
    const target = join(TYPES, WORKSPACES[workspace], 'src', `${file ?? 'index'}.js`);
    return `./${relative(dirname(path), target).replaceAll(sep, '/')}`;
  });
  writeFileSync(path, text);
}
writeFileSync(join(TYPES, 'package.json'), '{ "type": "commonjs" }\n');
for (const [name, source] of Object.entries(publicEntries)) {
  const text = `export * from './types/${source.replace(/\.ts$/, '.js')}';\n`;
  for (const extension of ['d.ts', 'd.cts']) writeFileSync(`dist/${name}.${extension}`, text);
}

import { cpSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT, run } from './commands.js';

/** Makes `folder` a package named `forkline` with the declarations of today's source, leaving `dist` alone. */
export async function declareInto(folder: string) {
  cpSync(join(ROOT, 'package.json'), join(folder, 'package.json'));
  symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'), 'junction');
  await run(ROOT, 'node', 'scripts/declarations.mjs', join(folder, 'dist'));
}

import { mkdirSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { writeFiles } from '../../support/code-blocks.js';
import { ROOT, scratchFolder } from '../../support/commands.js';

/** A folder with these files, in which `forkline` is the only package. It is removed after the test. */
export function projectWith(files: Record<string, string> = {}) {
  const folder = scratchFolder();
  onTestFinished(() => rmSync(folder, { recursive: true }));
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(ROOT, join(folder, 'node_modules/forkline'), 'junction');
  writeFiles(folder, files);
  return folder;
}

import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

/**
 * The script behind a development tool's command. Run with `process.execPath`, it needs no shell and no PATH.
 * @param {string} name The package.
 * @param {string} [command]
 */
export function binOf(name, command = name) {
  const folder = new URL(`../node_modules/${name}/`, import.meta.url);
  const { bin } = JSON.parse(readFileSync(new URL('package.json', folder), 'utf8'));
  return fileURLToPath(new URL(bin[command] ?? bin, folder));
}

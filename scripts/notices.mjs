// Collects the licences of the packages that the dashboard is built from, because their code ships inside it.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

const manifestOf = (folder) => JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));

/** The text of a notices file. It errs on the side of naming packages that only take part in the build. */
export function dashboardNotices() {
  const names = new Set(['@forkline/web']);
  const namesByLicence = new Map();
  for (const name of names) {
    const folder = join('node_modules', name);
    if (!existsSync(folder)) continue;
    for (const dependency of Object.keys(manifestOf(folder).dependencies ?? {})) names.add(dependency);
    const file = readdirSync(folder).find((entry) => /^licen[cs]e/i.test(entry));
    if (!file) continue;
    const licence = readFileSync(join(folder, file), 'utf8').trim();
    namesByLicence.set(licence, [...(namesByLicence.get(licence) ?? []), name]);
  }
  return [...namesByLicence].map(([licence, users]) => `=== ${users.join(', ')}\n\n${licence}\n`).join('\n');
}

// Collects the licences of the packages whose code ships inside `dist`.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

const manifestOf = (folder) => JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));

function licenceIn(folder) {
  const file = readdirSync(folder).find((entry) => /^licen[cs]e/i.test(entry));
  return file && readFileSync(join(folder, file), 'utf8').trim();
}

/** Each licence once, under the names of the packages that have it. */
function noticesOf(folders) {
  const namesByLicence = new Map();
  for (const folder of folders) {
    const licence = licenceIn(folder);
    if (!licence) throw new Error(`${folder} is bundled, but has no licence file to ship with it.`);
    namesByLicence.set(licence, new Set(namesByLicence.get(licence)).add(manifestOf(folder).name));
  }
  return [...namesByLicence].map(([licence, users]) => `=== ${[...users].join(', ')}\n\n${licence}\n`).join('\n');
}

/** The notices for the packages that these source files belong to. */
export function bundledNotices(files) {
  const folders = files.flatMap((file) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(file) ?? []);
  return noticesOf([...new Set(folders)].sort());
}

/** The notices for the dashboard. They err on the side of naming packages that only take part in its build. */
export function dashboardNotices() {
  const folders = new Set([join('node_modules', '@forkline/web')]);
  for (const folder of folders) {
    for (const name of Object.keys(manifestOf(folder).dependencies ?? {})) {
      if (existsSync(join('node_modules', name))) folders.add(join('node_modules', name));
    }
  }
  return noticesOf([...folders].filter(licenceIn));
}

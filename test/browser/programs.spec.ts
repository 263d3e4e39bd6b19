// How `npm test` gets its programs on a fresh machine. A copy of the script runs with nothing on PATH but a stand-in
// for apt-get, and beside a stand-in for Playwright, so nothing is installed.
import { spawnSync } from 'node:child_process';
import { copyFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { expect, test } from '@playwright/test';

test.skip(process.platform === 'win32', 'The stand-in for apt-get is a shell script');

const STAND_INS = {
  'bin/apt-get': `#!/bin/sh
    for last; do :; done
    case "$*" in update*) echo apt update; exit;; *"$UNAVAILABLE"*) exit 100;; esac
    echo "apt $last"
    : > "$PATH/$last"
    if [ "$last" = prometheus ]; then : > "$PATH/promtool"; fi`,
  'node_modules/@playwright/test/index.js': "exports.chromium = { executablePath: () => '' };",
  'node_modules/@playwright/test/cli.js': "console.log('playwright', ...process.argv.slice(2));",
};

/** The installations that were made, and what the user was told. */
function install(system: string | null, { files = [] as string[], env = {} } = {}) {
  const folder = test.info().outputPath();
  for (const [name, text] of [...Object.entries(STAND_INS), ...files.map((file) => [file, ''])]) {
    mkdirSync(dirname(`${folder}/${name}`), { recursive: true });
    writeFileSync(`${folder}/${name}`, text, { mode: 0o755 });
  }
  copyFileSync(new URL('../../scripts/programs.mjs', import.meta.url), `${folder}/programs.mjs`);
  const source = `import('./programs.mjs').then((script) => script.installMissingPrograms(${JSON.stringify(system)}))`;
  const { status, stdout, stderr } = spawnSync(process.execPath, ['-e', source], {
    cwd: folder,
    env: { PATH: `${folder}/bin`, UNAVAILABLE: 'nothing', ...env },
    encoding: 'utf8',
  });
  expect(status, stderr).toBe(0);
  return { made: stdout.split('\n').filter(Boolean), stderr };
}

const OTHERS = ['apt curl', 'apt openssl', 'apt prometheus', 'apt redis-server'];
const PLAYWRIGHT = 'playwright install chromium --no-shell';

test('root on Debian gets every program by apt, once', () => {
  expect(install('debian').made).toEqual(['apt update', 'apt chromium-headless-shell', ...OTHERS]);
  expect(install('debian')).toEqual({ made: [], stderr: '' });
});

test('a package that apt lacks is reported, and does not hold up the others', () => {
  const { made, stderr } = install('debian', { env: { UNAVAILABLE: 'chromium' } });
  expect(made).toEqual(['apt update', ...OTHERS, `${PLAYWRIGHT} --with-deps`]);
  expect(stderr).toMatch(/apt-get install .* chromium-headless-shell failed: 100/);
});

test('root on Ubuntu gets Chromium from Playwright, with its libraries', () => {
  const { made } = install('ubuntu');
  expect(made).toEqual(['apt update', ...OTHERS, `${PLAYWRIGHT} --with-deps`]);
});

test('without apt only Chromium is installed', () => {
  expect(install(null).made).toEqual([PLAYWRIGHT]);
});

test('a program that is present or named by its setting is left alone, but a folder is no program', () => {
  const files = ['bin/curl', 'bin/openssl', 'bin/promtool', 'bin/prometheus', 'bin/redis-server/README'];
  expect(install('debian', { files, env: { CHROMIUM_PATH: 'gone' } }).made).toEqual(['apt update', 'apt redis-server']);
});

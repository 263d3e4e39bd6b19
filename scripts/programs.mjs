// The real programs that tests and benchmarks run: where they are, and how to get those that are missing.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { delimiter, join } from 'node:path';

const require = createRequire(import.meta.url);

const PROGRAMS = {
  chromium: { setting: 'CHROMIUM_PATH', names: ['chromium', 'chromium-browser', 'google-chrome'], apt: 'chromium' },
  prometheus: { setting: 'PROMETHEUS_PATH', names: ['prometheus'], apt: 'prometheus' },
  promtool: { setting: 'PROMTOOL_PATH', names: ['promtool'], apt: 'prometheus' },
  redis: { setting: 'REDIS_SERVER_PATH', names: ['redis-server'], apt: 'redis-server' },
};

/** @typedef {keyof typeof PROGRAMS} Program */

function* candidates(program) {
  const { setting, names } = PROGRAMS[program];
  if (process.env[setting]) return yield process.env[setting];
  const folders = (process.env.PATH ?? '').split(delimiter).filter(Boolean);
  const suffix = process.platform === 'win32' ? '.exe' : '';
  for (const name of names) yield* folders.map((folder) => join(folder, name + suffix));
  if (program === 'chromium') yield require('@playwright/test').chromium.executablePath();
}

/**
 * Where `program` is: by its setting, else on PATH, else where Playwright keeps its download.
 * @param {Program} program
 * @returns {string | undefined}
 */
export function findProgram(program) {
  for (const path of candidates(program)) if (existsSync(path)) return path;
  return undefined;
}

/**
 * The path of `program` for a suite that needs it. If it is missing the suite skips with one line, or fails in CI.
 * @param {Program} program
 * @returns {string | undefined}
 */
export function requireProgram(program) {
  const path = findProgram(program);
  if (path) return path;
  const { setting, names } = PROGRAMS[program];
  const line = process.env[setting]
    ? `${setting} is ${process.env[setting]}, but there is no such file.`
    : `${names[0]} was not found: install it, or set ${setting}.`;
  if (process.env.CI === 'true') throw new Error(line);
  console.warn(`Skipping what needs ${program}. ${line}`);
  return undefined;
}

/** Installs what is missing: by apt when this is root on Debian, else Chromium alone, by Playwright's installer. */
export function installMissingPrograms() {
  // A setting is the user's choice, so a wrong one is reported, not worked around.
  const isMissing = (program) => !process.env[PROGRAMS[program].setting] && !findProgram(program);
  const packages = new Set(Object.keys(PROGRAMS).flatMap((name) => (isMissing(name) ? PROGRAMS[name].apt : [])));
  const options = { stdio: 'inherit', env: { ...process.env, DEBIAN_FRONTEND: 'noninteractive' } };
  if (packages.size > 0 && process.getuid?.() === 0 && existsSync('/etc/debian_version')) {
    console.error(`Installing ${[...packages].join(', ')}...`);
    spawnSync('apt-get', ['update', '-qq'], options);
    spawnSync('apt-get', ['install', '-y', '-qq', '--no-install-recommends', ...packages], options);
  }
  if (isMissing('chromium')) {
    spawnSync(
      process.execPath,
      [require.resolve('@playwright/test/cli'), 'install', 'chromium', '--no-shell'],
      options,
    );
  }
}

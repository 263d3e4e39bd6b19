// The real programs that tests and benchmarks run: where they are, and how to get those that are missing.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { delimiter, join } from 'node:path';

const require = createRequire(import.meta.url);

const PROGRAMS = {
  chromium: {
    setting: 'CHROMIUM_PATH',
    // The shell draws no browser window around each page, and so takes 40% less CPU.
    names: ['chromium-headless-shell', 'chromium', 'chromium-browser', 'google-chrome'],
    apt: 'chromium-headless-shell',
  },
  curl: { setting: 'CURL_PATH', names: ['curl'], apt: 'curl' },
  openssl: { setting: 'OPENSSL_PATH', names: ['openssl'], apt: 'openssl' },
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
  for (const path of candidates(program)) if (existsSync(path) && statSync(path).isFile()) return path;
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

/** The id of this system, such as `debian` or `ubuntu`, if this process may install with apt. */
function systemWithApt() {
  if (process.getuid?.() !== 0 || !existsSync('/etc/debian_version')) return undefined;
  const release = existsSync('/etc/os-release') ? readFileSync('/etc/os-release', 'utf8') : '';
  return /^ID="?([\w.-]+)/m.exec(release)?.[1] ?? 'debian';
}

/** A failure is reported and passed over: the suites that need the program then say that it is missing. */
function runInstaller(command, args) {
  const env = { ...process.env, DEBIAN_FRONTEND: 'noninteractive' };
  const { status, signal, error } = spawnSync(command, args, { stdio: 'inherit', env });
  if (status !== 0) console.error(`${[command, ...args].join(' ')} failed: ${error?.message ?? signal ?? status}`);
}

/**
 * Installs what is missing: by apt where this process may use it, and Chromium otherwise by Playwright's installer.
 * @param {string | null} [system] The id of a system on which apt may be used, or `null`.
 * @param {Program[]} [needed]
 */
export function installMissingPrograms(system = systemWithApt(), needed = Object.keys(PROGRAMS)) {
  // A setting is the user's choice, so a wrong one is reported, not worked around.
  const isMissing = (program) =>
    needed.includes(program) && !process.env[PROGRAMS[program].setting] && !findProgram(program);
  // Ubuntu's package of Chromium only points to a snap, and cannot start in a container.
  const byApt = (program) => system && (program !== 'chromium' || system === 'debian');
  const wanted = needed.filter((program) => byApt(program) && isMissing(program));
  const packages = new Set(wanted.map((program) => PROGRAMS[program].apt));
  if (packages.size > 0) {
    console.error(`Installing ${[...packages].join(', ')} by apt, which may also start servers as system services...`);
    runInstaller('apt-get', ['update', '-qq']);
    // One at a time, because apt installs none of a list if it cannot install all.
    for (const name of packages) runInstaller('apt-get', ['install', '-y', '-qq', '--no-install-recommends', name]);
  }
  if (isMissing('chromium')) {
    const flags = system ? ['--no-shell', '--with-deps'] : ['--no-shell'];
    runInstaller(process.execPath, [require.resolve('@playwright/test/cli'), 'install', 'chromium', ...flags]);
  }
}

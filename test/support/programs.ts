import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

const PROGRAMS = {
  chromium: { setting: 'CHROMIUM_PATH', names: ['chromium', 'chromium-browser', 'google-chrome'], apt: 'chromium' },
  prometheus: { setting: 'PROMETHEUS_PATH', names: ['prometheus'], apt: 'prometheus' },
  promtool: { setting: 'PROMTOOL_PATH', names: ['promtool'], apt: 'prometheus' },
  redis: { setting: 'REDIS_SERVER_PATH', names: ['redis-server'], apt: 'redis-server' },
};
export type Program = keyof typeof PROGRAMS;

/** Where `program` is: by its setting, else on PATH. */
export function findProgram(program: Program): string | undefined {
  const { setting, names } = PROGRAMS[program];
  const folders = (process.env.PATH ?? '').split(delimiter);
  const onPath = names.flatMap((name) => folders.map((folder) => join(folder, name)));
  const candidates = process.env[setting] ? [process.env[setting]] : onPath;
  return candidates.find((path) => existsSync(path));
}

/** Installs the missing programs by apt, when this is root on Debian. */
export function installMissingPrograms() {
  const missing = (Object.keys(PROGRAMS) as Program[]).filter((program) => !findProgram(program));
  if (missing.length === 0 || process.getuid?.() !== 0 || !existsSync('/etc/debian_version')) return;
  const options = { stdio: 'inherit', env: { ...process.env, DEBIAN_FRONTEND: 'noninteractive' } } as const;
  const packages = new Set(missing.map((program) => PROGRAMS[program].apt));
  spawnSync('apt-get', ['update', '-qq'], options);
  spawnSync('apt-get', ['install', '-y', '-qq', '--no-install-recommends', ...packages], options);
}

/** The path of `program` for a suite that needs it. If it is missing the suite skips with one line, or fails in CI. */
export function requireProgram(program: Program): string | undefined {
  const path = findProgram(program);
  if (path) return path;
  const { setting, names } = PROGRAMS[program];
  const line = `${names[0]} was not found: install it, or set ${setting}.`;
  if (process.env.CI === 'true') throw new Error(line);
  console.warn(`Skipping the ${program} tests. ${line}`);
  return undefined;
}

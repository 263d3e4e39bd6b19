// Looking never harms: stacks and profiles while threads come and go, in processes that end in every way.
// By itself, on the Node that runs it: node test/soak/inspection.mjs [LOOKS] [ours|foreign]
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

/** By whose threads are looked at. */
const PROGRAMS = { ours: './inspected.mjs', foreign: './foreign.mjs' };
const MOST_LOOKS_IN_A_PROCESS = 1_000;
const PATIENCE_MS = 180_000;

/** How a process ends, while it is being looked at, and the exit code that it must then have. */
const EXIT_CODES = { exit: 7, close: 0, 'exit-in-stall': 7, throw: 1 };

/** Takes at least `looks` stacks and profiles, and gives the counts of all that happened meanwhile. */
export function soakInspection({ seed, looks }, whose) {
  const program = fileURLToPath(new URL(PROGRAMS[whose], import.meta.url));
  const endings = Object.keys(EXIT_CODES);
  const processes = Math.max(endings.length, Math.ceil(looks / MOST_LOOKS_IN_A_PROCESS));
  const totals = {};
  for (let round = 0; round < processes; round++) {
    const ending = endings[round % endings.length];
    const args = [program, seed + round, Math.ceil(looks / processes), ending];
    const options = { encoding: 'utf8', timeout: PATIENCE_MS, killSignal: 'SIGKILL' };
    const { status, signal, stdout, stderr } = spawnSync(process.execPath, args, options);
    const what = `With seed ${seed + round} and the ending "${ending}"`;
    assert.equal(signal ?? status, EXIT_CODES[ending], `${what}, the process crashed or hung.\n${stdout}${stderr}`);
    if (ending === 'throw') assert.match(stderr, /Error: as planned/);
    assert.doesNotMatch(stderr, ending === 'throw' ? /debugger/ : /./, `${what}, it printed: ${stderr}`);
    for (const [name, count] of Object.entries(JSON.parse(stdout))) totals[name] = (totals[name] ?? 0) + count;
  }
  return totals;
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const [looks = 10_000, whose = 'ours'] = process.argv.slice(2);
  console.log(process.version, soakInspection({ seed: 1, looks: Number(looks) }, whose));
}

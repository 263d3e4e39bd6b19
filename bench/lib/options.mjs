import { parseArgs } from 'node:util';

const USAGE = 'Usage: node bench/run.mjs [SUITE or ROW]... [--rounds N] [--only CONTENDER] [--list]';

function read() {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: { rounds: { type: 'string', default: '5' }, only: { type: 'string' }, list: { type: 'boolean' } },
  });
  const rounds = Number(values.rounds);
  if (!Number.isInteger(rounds) || rounds < 1) throw new Error('--rounds must be a whole number, 1 or more.');
  return { names: positionals, rounds, only: values.only?.toLowerCase(), list: values.list };
}

/** Ends the run over a mistake on the command line. */
export function refuse(problem) {
  console.error(`${problem}\n${USAGE}`);
  process.exit(2);
}

function readOrRefuse() {
  try {
    return read();
  } catch (error) {
    return refuse(error.message);
  }
}

/** The command line that every suite shares. */
export const options = readOrRefuse();

/** Plain code on one thread, which the pools are measured against. */
const BASELINES = ['inline', 'sequential'];

/** Whether `--only` lets this contender run. Baselines always do. */
export const isChosen = (name) =>
  !options.only || BASELINES.includes(name) || name.toLowerCase().includes(options.only);

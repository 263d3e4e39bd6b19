// Reads the FORKLINE_* variables, each by the rest of its name.
import { environment } from './remote/pm2.js';

const SWITCHES: Record<string, boolean> = { 1: true, true: true, 0: false, false: false };

/** A variable that is empty is not set. */
export function text(name: string): string | undefined {
  return environment()[`FORKLINE_${name}`]?.trim() || undefined;
}

function read<Value>(name: string, expected: string, parse: (text: string) => Value | undefined): Value | undefined {
  const given = text(name);
  const value = given === undefined ? undefined : parse(given);
  if (given !== undefined && value === undefined) {
    throw new TypeError(`FORKLINE_${name} must be ${expected}, but it is ${JSON.stringify(given)}.`);
  }
  return value;
}

export function whole(name: string): number | undefined {
  return read(name, 'a whole number, in digits alone', (given) => (/^\d+$/.test(given) ? Number(given) : undefined));
}

export function flag(name: string): boolean | undefined {
  return read(name, 'true or false', (given) => SWITCHES[given.toLowerCase()]);
}

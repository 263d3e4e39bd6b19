import { InvalidArgumentError, Option } from 'commander';

/** A parser for a flag that takes a whole number. */
export function wholeNumber(min: number, max: number): (text: string) => number {
  return (text) => {
    if (/^\s*\d+\s*$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
    throw new InvalidArgumentError(`It must be a whole number from ${min} to ${max}, in digits alone.`);
  };
}

export const portNumber = wholeNumber(0, 65_535);

export interface AccessFlags {
  token?: string;
  auth: boolean;
}

export const tokenFlag = (): Option =>
  new Option('--token <secret>', 'a secret that every caller must have (default: see forkline token)').env(
    'FORKLINE_TOKEN',
  );

export const noAuthFlag = (): Option => new Option('--no-auth', 'make no token, and let in every user of this machine');

/** The monitor's options. Commander sets `auth` even without its flag, which must not overrule `FORKLINE_AUTH`. */
export function accessIn({ token, auth }: AccessFlags, otherwise?: boolean): Partial<AccessFlags> {
  return { token: token || undefined, auth: auth && otherwise };
}

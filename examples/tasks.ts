// The task module that the samples in the docs use.
import { readFileSync } from 'node:fs';
import { currentTask } from 'forkline/task';

function isPrime(n: number): boolean {
  for (let divisor = 2; divisor * divisor <= n; divisor++) if (n % divisor === 0) return false;
  return n > 1;
}

/** How many primes there are below `limit`. */
export function countPrimes(limit: number): number {
  let count = 0;
  for (let n = 2; n < limit; n++) if (isPrime(n)) count++;
  return count;
}

/** The primes below `limit`, one at a time. */
export function* primes(limit: number): Generator<number> {
  for (let n = 2; n < limit; n++) if (isPrime(n)) yield n;
}

/** The largest prime below `limit`. It reports each one that it finds, and stops when interrupted. */
export function largestPrime(limit: number): number {
  const task = currentTask();
  let largest = 0;
  for (const prime of primes(limit)) {
    task.throwIfInterrupted();
    task.report(prime);
    largest = prime;
  }
  return largest;
}

/** The text at `url`. An interrupt aborts the request. */
export async function load(url: string): Promise<string> {
  const response = await fetch(url, { signal: currentTask().signal });
  if (!response.ok) throw new Error(`${url} answered ${response.status}.`);
  return response.text();
}

/** The words of `text`. */
export function parse(text: string): string[] {
  return text.match(/[\p{L}\p{N}]+/gu) ?? [];
}

/** Scales a file that holds a square of raw grey pixels, one byte each, to `width` by `width`. */
export function resize(file: string, width: number): Uint8Array {
  const pixels = readFileSync(file);
  const side = Math.floor(Math.sqrt(pixels.length));
  const scale = (position: number): number => Math.floor((position * side) / width);
  return Uint8Array.from(
    { length: width * width },
    (_, at) => pixels[scale(Math.floor(at / width)) * side + scale(at % width)],
  );
}

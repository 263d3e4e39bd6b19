// Turns what tasks produce into short text, so that a record never holds on to a user's value.
import { inspect } from 'node:util';
import type { ErrorView, ProgressView } from '@forkline/facts';
import { ownCopy } from '../inspect/own-copy.js';
import { placeInStack } from '../inspect/places.js';

const LONGEST_PREVIEW = 1_000;
const LONGEST_STACK = 4_000;
const MOST_CAUSES = 5;

export function shortened(text: string, length: number): string {
  return ownCopy(text.length <= length ? text : `${text.slice(0, length - 1)}…`);
}

export function preview(value: unknown): string {
  const options = { depth: 2, maxArrayLength: 20, maxStringLength: LONGEST_PREVIEW, breakLength: Infinity };
  return shortened(typeof value === 'string' ? value : inspect(value, options), LONGEST_PREVIEW);
}

export function describeError(error: unknown, causesLeft: number = MOST_CAUSES): ErrorView {
  if (!(error instanceof Error)) {
    return { name: 'Thrown value', message: preview(error), code: null, stack: null, place: null, cause: null };
  }
  const { name, message, stack, cause, code } = error as Error & { code?: unknown };
  return {
    name: preview(name),
    message: preview(message),
    code: code === undefined ? null : preview(code),
    stack: typeof stack === 'string' ? shortened(stack, LONGEST_STACK) : null,
    place: typeof stack === 'string' && typeof message === 'string' ? placeInStack(stack, message) : null,
    cause: cause === undefined || causesLeft === 0 ? null : describeError(cause, causesLeft - 1),
  };
}

/** `Name: message` on one line. */
export function summarizeError(error: unknown): string {
  const text = error instanceof Error ? `${preview(error.name)}: ${preview(error.message)}` : preview(error);
  return shortened(text.replace(/\s+/g, ' '), 200);
}

export function describeProgress(report: unknown): ProgressView | null {
  if (report === undefined) return null;
  const { done, total } = (report ?? {}) as { done?: unknown; total?: unknown };
  const share = typeof done === 'number' && typeof total === 'number' ? done / total : report;
  return { text: preview(report), fraction: typeof share === 'number' && share >= 0 && share <= 1 ? share : null };
}

// Turns what tasks produce into short text, so that a record never holds on to a user's value.
import { inspect } from 'node:util';
import { trueFramesOf } from '@forkline/core/support';
import type { ErrorView, ProgressView } from '@forkline/facts';
import { ownCopy } from '../inspect/own-copy.js';
import { placeAmong } from '../inspect/places.js';

const LONGEST_PREVIEW = 1_000;
const LONGEST_STACK = 4_000;
const LONGEST_WHOLE = 500_000;
/** Of one error: itself, its causes and the errors that it aggregates. */
const MOST_ERRORS = 16;
const MOST_AGGREGATED = 10;
const MOST_PROPERTIES = 16;
const SHOWN_APART = new Set(['name', 'message', 'code', 'stack', 'cause']);

export function shortened(text: string, length: number): string {
  return ownCopy(text.length <= length ? text : `${text.slice(0, length - 1)}…`);
}

export function preview(value: unknown, depth = 2): string {
  const options = { depth, maxArrayLength: 20, maxStringLength: LONGEST_PREVIEW, breakLength: Infinity };
  return shortened(typeof value === 'string' ? value : inspect(value, options), LONGEST_PREVIEW);
}

/** Over several lines. It takes time in step with the value's size, so it is only for one that is asked for. */
export function wholeText(value: unknown): string {
  const options = { depth: 16, maxArrayLength: 10_000, maxStringLength: LONGEST_WHOLE };
  return shortened(typeof value === 'string' ? value : inspect(value, options), LONGEST_WHOLE);
}

/** An object on an error is often a whole request, with its secrets, so it is a value like a task's arguments. */
function propertiesOf(error: Error, withValues: boolean, aggregates: boolean): Record<string, string> {
  const keys = Object.keys(error).filter((key) => !SHOWN_APART.has(key) && !(aggregates && key === 'errors'));
  const textOf = (key: string): string => preview(error[key as keyof Error], withValues ? 3 : -1);
  return Object.fromEntries(keys.slice(0, MOST_PROPERTIES).map((key) => [shortened(key, 200), textOf(key)]));
}

export function describeError(
  error: unknown,
  withValues = false,
  budget: { left: number } = { left: MOST_ERRORS },
): ErrorView {
  budget.left--;
  if (!(error instanceof Error)) {
    return {
      name: 'Thrown value',
      message: preview(error),
      code: null,
      stack: null,
      place: null,
      cause: null,
      properties: {},
      errors: [],
      moreErrors: 0,
    };
  }
  const { name, message, stack, cause, code, errors } = error as Error & { code?: unknown; errors?: unknown };
  const aggregates = Array.isArray(errors) && (error instanceof AggregateError || errors[0] instanceof Error);
  const aggregated: unknown[] = aggregates ? errors : [];
  const inner = (each: unknown): ErrorView[] => (budget.left > 0 ? [describeError(each, withValues, budget)] : []);
  const [firstCause = null] = cause === undefined ? [] : inner(cause);
  const shown = aggregated.slice(0, MOST_AGGREGATED).flatMap(inner);
  return {
    name: preview(name),
    message: preview(message),
    code: code === undefined ? null : preview(code),
    stack: typeof stack === 'string' ? shortened(stack, LONGEST_STACK) : null,
    place: placeAmong(trueFramesOf(error) ?? ''),
    cause: firstCause,
    properties: propertiesOf(error, withValues, aggregates),
    errors: shown,
    moreErrors: aggregated.length - shown.length,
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

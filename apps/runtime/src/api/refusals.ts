import { TRPCError } from '@trpc/server';
import type { ZodError, z } from 'zod';

export const NEEDS_TOKEN =
  'This monitor needs its token. Sign in, or send "Authorization: Bearer <token>". ' +
  'If it was given none, "npx forkline token" prints the one that it made.';

export const NOT_AUTHORIZED =
  'The application does not allow you to see this monitor. Sign in to the application first.';

/** A bad value in one field of a request. `field` is its path, such as `params.limit`. */
export class FieldError extends Error {
  readonly field: string;

  constructor(field: string, message: string) {
    super(message);
    this.field = field;
  }
}

export function badField(field: string, message: string): TRPCError {
  return new TRPCError({ code: 'BAD_REQUEST', message, cause: new FieldError(field, message) });
}

export function notFound(message: string): TRPCError {
  return new TRPCError({ code: 'NOT_FOUND', message });
}

export function noExecutor(name: string, live: { name: string }[]): TRPCError {
  const names = [...new Set(live.map((executor) => executor.name))];
  return notFound(`There is no live executor named "${name}". There are: ${names.join(', ') || 'none'}.`);
}

/** The request is well formed, but cannot be done to that thing or at this time. */
export function conflict(message: string): TRPCError {
  return new TRPCError({ code: 'CONFLICT', message });
}

export function tooMany(message: string): TRPCError {
  return new TRPCError({ code: 'TOO_MANY_REQUESTS', message });
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

const KINDS: Record<string, string> = {
  int: 'a whole number',
  string: 'text',
  boolean: 'true or false',
  array: 'a list',
  object: 'an object',
  record: 'an object',
};

function boundInWords(side: string, bound: number | bigint, origin: string): string {
  const unit = { string: ' character', array: ' item' }[origin];
  return `Expected ${side} ${bound}${unit ? unit + (bound === 1 ? '' : 's') : ''}`;
}

/** What is wrong with a value, as a sentence with no full stop. A schema's own words are kept. */
export function problemOf(issue: z.core.$ZodIssue): string {
  if (!/^(Invalid|Too (big|small)|Unrecognized)\b/.test(issue.message)) return issue.message;
  switch (issue.code) {
    case 'too_small':
      return boundInWords(issue.inclusive === false ? 'more than' : 'at least', issue.minimum, issue.origin);
    case 'too_big':
      return boundInWords(issue.inclusive === false ? 'less than' : 'at most', issue.maximum, issue.origin);
    case 'invalid_type':
      return `Expected ${KINDS[issue.expected] ?? `a ${issue.expected}`}`;
    case 'invalid_value':
      return `Expected one of: ${issue.values.join(', ')}`;
    case 'unrecognized_keys':
      return `There is no field named ${issue.keys.join(' or ')}`;
    default:
      return 'This is not one of the values that it takes';
  }
}

/** The first problem of each field, by the field's path. */
export function fieldProblems(error: ZodError): Record<string, string> {
  return Object.fromEntries(
    error.issues.toReversed().map((issue) => [issue.path.join('.') || 'input', problemOf(issue)]),
  );
}

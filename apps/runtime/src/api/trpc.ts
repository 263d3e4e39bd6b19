import { initTRPC, TRPCError } from '@trpc/server';
import { ZodError } from 'zod';
import type { Context } from './context.js';
import { FieldError, fieldProblems, NEEDS_TOKEN } from './refusals.js';

const t = initTRPC.context<Context>().create({
  // Keeps stacks out of replies, whatever NODE_ENV is.
  isDev: false,
  // Frames come more often than this. tRPC's own pings have a timer that would keep the process alive.
  sse: { client: { reconnectAfterInactivityMs: 6_000 } },
  errorFormatter({ shape, error: { cause } }) {
    let { message } = shape;
    let fields: Record<string, string> = {};
    if (cause instanceof FieldError) fields = { [cause.field]: cause.message };
    if (cause instanceof SyntaxError && shape.data.httpStatus === 400)
      message = 'The input of this request is not JSON.';
    if (cause instanceof ZodError) {
      fields = fieldProblems(cause);
      message = Object.entries(fields)
        .map(([field, problem]) => `${field}: ${problem}.`)
        .join(' ');
    }
    return { ...shape, message, data: { ...shape.data, fields } };
  },
});

export const router = t.router;

/** Needs no token. Only signing in and out is open. */
export const open = t.procedure;

export const read = open.use(({ ctx, next }) => {
  if (ctx.caller.session().signedIn) return next();
  throw new TRPCError({
    code: 'UNAUTHORIZED',
    message: NEEDS_TOKEN,
  });
});

/** Changes something, or looks inside a thread. */
export const control = read.use(({ ctx, next }) => {
  const session = ctx.caller.session();
  if (session.signedIn && session.controls) return next();
  throw new TRPCError({
    code: 'FORBIDDEN',
    message: 'This monitor is read-only. Start it with { controls: true } to allow this.',
  });
});

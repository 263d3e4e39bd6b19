import type { AppRouter } from '@forkline/runtime/api/router';
import { QueryClient } from '@tanstack/react-query';
import {
  createTRPCClient,
  httpBatchLink,
  httpLink,
  httpSubscriptionLink,
  isTRPCClientError,
  splitLink,
} from '@trpc/client';
import { createTRPCOptionsProxy } from '@trpc/tanstack-react-query';
import { fetchFromMonitor, StrangeReply } from './strange-replies';

/** What stands before every route of the monitor. Next's links add it by themselves; other addresses must. */
export const BASE_PATH = process.env.BASE_PATH as string;

const url = `${BASE_PATH}/trpc`;
const ask = (address: RequestInfo | URL, init?: RequestInit): Promise<Response> =>
  fetchFromMonitor(address, init, `${url}/session.info`);

export const client = createTRPCClient<AppRouter>({
  links: [
    splitLink({
      condition: ({ type }) => type === 'subscription',
      true: httpSubscriptionLink({ url }),
      false: splitLink({
        // A profile takes seconds, and would hold up the rest of its batch.
        condition: ({ type }) => type === 'mutation',
        // Fastify refuses a JSON request with no body, which is what a mutation with no input would be.
        true: httpLink({ url, fetch: (address, init) => ask(address, { ...init, body: init?.body ?? '{}' }) }),
        false: httpBatchLink({ url, fetch: ask, maxItems: 20, maxURLLength: 6000 }),
      }),
    }),
  ],
});

export const queryClient = new QueryClient({
  defaultOptions: {
    // The monitor is usually on loopback, which works while the browser believes itself offline.
    queries: { networkMode: 'always', retry: false, refetchOnWindowFocus: false, gcTime: 10_000 },
    mutations: { networkMode: 'always' },
  },
});

export const api = createTRPCOptionsProxy<AppRouter>({ client, queryClient });

/** What the runtime, or whatever stands before it, said against a call, if anything answered. */
export function refusalOf(error: unknown): string | undefined {
  const isAnswer = isTRPCClientError<AppRouter>(error) && (error.data || error.cause instanceof StrangeReply);
  return isAnswer ? error.message : undefined;
}

/** Whether a call for the session failed because the caller is not let in. */
export function isShutOut(error: unknown): boolean {
  if (!isTRPCClientError<AppRouter>(error)) return false;
  return error.cause instanceof StrangeReply ? error.cause.isLogin : error.data?.code === 'FORBIDDEN';
}

/** A sentence for the user about a failed call. */
export function explain(error: unknown): string {
  return refusalOf(error) ?? 'The runtime did not answer. Check that it is running, then try again.';
}

/** What the runtime found wrong with each field of a refused input, by the field's path. */
export function fieldErrors(error: unknown): Record<string, string> {
  return (isTRPCClientError<AppRouter>(error) && error.data?.fields) || {};
}

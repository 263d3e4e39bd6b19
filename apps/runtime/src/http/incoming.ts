import { TRPCError } from '@trpc/server';
import { LIMITS } from '../limits.js';

/** A request, whichever server took it. */
export interface Incoming {
  method: string;
  /** The path and the query, as they were sent, less whatever a proxy or a framework has cut off. */
  target: string;
  /** What the framework says that it has cut off the front of `target`. */
  mountPath: string;
  headers: Headers;
  body: AsyncIterable<Uint8Array> | Iterable<Uint8Array>;
  /** The peer's address, where the server tells it. */
  address?: string;
  /** Aborted once nobody waits for the reply. */
  signal: AbortSignal;
  /** The server's own object, for `authorize`. */
  original: unknown;
}

/** Answers a request, and never rejects. */
export type Responder = (request: Incoming) => Promise<Response>;

export function tooLarge(): TRPCError {
  return new TRPCError({ code: 'PAYLOAD_TOO_LARGE', message: `A request body is at most ${LIMITS.bodyBytes} bytes.` });
}

/** The body as text. Reading stops at the limit. */
export async function readBody({ body }: Incoming): Promise<string> {
  const chunks: Uint8Array[] = [];
  let bytes = 0;
  for await (const chunk of body) {
    bytes += chunk.length;
    if (bytes > LIMITS.bodyBytes) throw tooLarge();
    chunks.push(chunk);
  }
  return Buffer.concat(chunks).toString();
}

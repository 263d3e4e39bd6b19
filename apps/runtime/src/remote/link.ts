import { Agent, type IncomingMessage, type RequestOptions, request } from 'node:http';
import { Agent as SecureAgent, request as secureRequest } from 'node:https';
import { TRPCError } from '@trpc/server';
import { badField } from '../api/refusals.js';
import { strangeReply } from './reasons.js';

const MOST_REPLY_BYTES = 256 * 2 ** 20;
const CLOSED_WHILE_IDLE = ['ECONNRESET', 'EPIPE'];

/** Where another monitor answers. */
export interface Address {
  /** Tells it from every other address, and names it in messages. */
  label: string;
  secure: boolean;
  basePath: string;
  options: RequestOptions;
  /** Called when nothing listens there. */
  onRefused?(): void;
}

/** The other monitor took the request, or could not be told from one that did, and gave no answer in time. */
export class NoAnswer extends Error {}

interface Exchange {
  path: string;
  body?: string;
  accept?: string;
  timeoutMs: number;
  /** Whether it does no harm to send it twice. */
  repeatable: boolean;
}

async function textOf(response: IncomingMessage): Promise<string> {
  const chunks: Buffer[] = [];
  let bytes = 0;
  for await (const chunk of response) {
    chunks.push(chunk);
    bytes += chunk.length;
    if (bytes > MOST_REPLY_BYTES) throw new Error(`Its reply is longer than ${MOST_REPLY_BYTES} bytes.`);
  }
  return Buffer.concat(chunks).toString();
}

/** The result in a reply of the API. A refusal is thrown as it was made. */
function resultOf(status: number | undefined, text: string): unknown {
  let reply: { result?: { data?: unknown }; error?: { message: string; data?: Record<string, never> } } | undefined;
  try {
    reply = JSON.parse(text);
  } catch {}
  if (reply?.result) return reply.result.data;
  if (!reply?.error?.data) throw strangeReply(status);
  const { message, data } = reply.error;
  const [field] = Object.keys(data.fields ?? {});
  throw field ? badField(field, message) : new TRPCError({ code: data.code, message });
}

/** A client of another monitor's API. It never keeps the process alive. */
export class Link {
  isClosed = false;
  readonly #address: Address;
  readonly #agent: Agent;

  constructor(address: Address) {
    this.#address = address;
    this.#agent = new (address.secure ? SecureAgent : Agent)({ keepAlive: true });
  }

  async query(name: string, input: object, timeoutMs: number): Promise<unknown> {
    const path = `/trpc/${name}?input=${encodeURIComponent(JSON.stringify(input))}`;
    return resultOf(...(await this.#send({ path, timeoutMs, repeatable: true })));
  }

  async mutate(name: string, input: object, timeoutMs: number, repeatable = false): Promise<unknown> {
    return resultOf(
      ...(await this.#send({ path: `/trpc/${name}`, body: JSON.stringify(input), timeoutMs, repeatable })),
    );
  }

  async metrics(accept: string, timeoutMs: number): Promise<string> {
    const [status, text] = await this.#send({ path: '/metrics', accept, timeoutMs, repeatable: true });
    if (status !== 200) throw new Error(`/metrics answered with HTTP status ${status}.`);
    return text;
  }

  close(): void {
    this.isClosed = true;
    this.#agent.destroy();
  }

  #send(exchange: Exchange): Promise<[status: number | undefined, text: string]> {
    const { path, body, accept = '*/*', timeoutMs, repeatable } = exchange;
    const { secure, basePath, options, onRefused } = this.#address;
    return new Promise((resolve, reject) => {
      const sent = (secure ? secureRequest : request)({
        ...options,
        // The other side may close an idle connection just as it is used, so what cannot be repeated gets a new one.
        agent: repeatable ? this.#agent : false,
        method: body === undefined ? 'GET' : 'POST',
        path: basePath + path,
        headers: { ...options.headers, accept, 'content-type': 'application/json' },
      });
      let mayRepeat = true;
      const timer = setTimeout(() => {
        mayRepeat = false;
        reject(new NoAnswer(`It gave no answer in ${timeoutMs / 1_000} s.`));
        sent.destroy();
      }, timeoutMs).unref();
      sent.on('socket', (socket) => socket.unref());
      sent.on('close', () => clearTimeout(timer));
      sent.on('error', (error: NodeJS.ErrnoException) => {
        if (error.code === 'ECONNREFUSED') onRefused?.();
        const wasIdle = sent.reusedSocket && CLOSED_WHILE_IDLE.includes(error.code ?? '');
        if (wasIdle && mayRepeat && !this.isClosed) resolve(this.#send(exchange));
        else reject(error);
      });
      sent.on('response', (response) => {
        mayRepeat = false;
        textOf(response).then((text) => resolve([response.statusCode, text]), reject);
      });
      sent.end(body);
    });
  }
}

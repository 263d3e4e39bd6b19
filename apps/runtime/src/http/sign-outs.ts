import type { Siblings } from '../remote/siblings.js';
import { type Responder, readBody } from './incoming.js';
import { json } from './replies.js';

const MOST_KEPT = 10_000;
/** Only siblings can call it, so it is no part of the router. */
const PROCEDURE = 'session.ended';
const TIMEOUT_MS = 20_000;

/** The cookies that have been signed out. A browser's stream may be with another process of the cluster, so all are told. */
export class SignOuts {
  readonly #cookies = new Set<string>();
  readonly #siblings: Siblings | undefined;

  constructor(siblings?: Siblings) {
    this.#siblings = siblings;
  }

  has(cookie: string): boolean {
    return this.#cookies.has(cookie);
  }

  add(cookie: string): void {
    this.#keep(cookie);
    this.#siblings?.search();
    for (const { link } of this.#siblings?.peers.all() ?? []) {
      link.mutate(PROCEDURE, { cookie }, TIMEOUT_MS, true).catch(() => {});
    }
  }

  /** Takes what siblings tell, and leaves their other requests to `respond`. */
  hearing(respond: Responder): Responder {
    return async (request) => {
      if (request.target !== `/trpc/${PROCEDURE}`) return respond(request);
      this.#keep(JSON.parse(await readBody(request)).cookie);
      return json(200, { result: {} });
    };
  }

  #keep(cookie: string): void {
    const [oldest] = this.#cookies.add(cookie);
    if (this.#cookies.size > MOST_KEPT) this.#cookies.delete(oldest);
  }
}

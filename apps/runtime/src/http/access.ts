import { TRPCError } from '@trpc/server';
import { NOT_AUTHORIZED, tooMany } from '../api/refusals.js';
import { type CookieScope, TokenAuth } from './auth.js';
import type { Incoming } from './incoming.js';
import type { SignOuts } from './sign-outs.js';

const THROTTLED = 'That token was not accepted, and many wrong ones have been tried. Wait a moment, and try again.';

/** How a monitor tells who may use it. With neither, everyone may. With both, either one is enough. */
export interface Credentials {
  token?: string;
  authorize?(request: unknown): unknown;
}

/** One request's standing. */
export interface Pass {
  admitted: boolean;
  /** Whether the token decides, so that there is something to sign in to and out of. */
  guarded: boolean;
  /** Whether `authorize` let the caller in. */
  authorized?: boolean;
  /** Set when the caller is not even to see the sign-in form. */
  refusal?: TRPCError;
  /** The Set-Cookie header that signing in or out has called for. */
  cookie?: string;
  signIn(token: string): Promise<boolean>;
  signOut(): Promise<void>;
}

/** The pass of a request about which the token has no say. */
function settled(admitted: boolean, refusal?: TRPCError): Pass {
  return { admitted, guarded: false, refusal, signIn: async () => admitted, async signOut() {} };
}

/** Decides who is let in. */
export class Access {
  readonly #authorize: Credentials['authorize'];
  readonly #auth: TokenAuth | undefined;

  constructor({ token, authorize }: Credentials, signOuts: SignOuts) {
    this.#authorize = authorize;
    this.#auth = token === undefined ? undefined : new TokenAuth(token, signOuts);
  }

  async passFor(request: Incoming, scope: CookieScope): Promise<Pass> {
    if (await this.#isAuthorized(request)) return { ...settled(true), authorized: true };
    if (this.#auth) return tokenPass(this.#auth, request, scope);
    if (!this.#authorize) return settled(true);
    return settled(false, new TRPCError({ code: 'FORBIDDEN', message: NOT_AUTHORIZED }));
  }

  /** Only `true` admits: a reply or an error that `authorize` returns by mistake must not open the monitor. */
  async #isAuthorized({ original }: Incoming): Promise<boolean> {
    const answer = await this.#authorize?.call(undefined, original);
    if (answer && answer !== true)
      throw new TypeError(`authorize must give true or false, but gave a value of type ${typeof answer}.`);
    return answer === true;
  }
}

async function tokenPass(auth: TokenAuth, request: Incoming, scope: CookieScope): Promise<Pass> {
  const verdict = await auth.check(request, scope);
  if (verdict === 'throttled') return settled(false, tooMany(THROTTLED));
  const pass: Pass = {
    admitted: verdict === 'right',
    guarded: true,
    async signIn(token) {
      const given = await auth.checkToken(request, token);
      if (given === 'throttled') throw tooMany(THROTTLED);
      if (given === 'wrong') return false;
      pass.cookie = auth.signIn(request, scope);
      pass.admitted = true;
      return true;
    },
    async signOut() {
      pass.cookie = await auth.signOut(request, scope);
      pass.admitted = false;
    },
  };
  return pass;
}

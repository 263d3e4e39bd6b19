import { TRPCError } from '@trpc/server';
import { tooMany } from '../api/refusals.js';
import { TokenAuth } from './auth.js';
import type { Incoming } from './incoming.js';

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
  /** Set when the caller is not even to see the sign-in form. */
  refusal?: TRPCError;
  /** The Set-Cookie header that signing in or out has called for. */
  cookie?: string;
  signIn(token: string): Promise<boolean>;
  signOut(): void;
}

/** The pass of a request about which the token has no say. */
function settled(admitted: boolean, refusal?: TRPCError): Pass {
  return { admitted, guarded: false, refusal, signIn: async () => admitted, signOut() {} };
}

/** Decides who is let in. */
export class Access {
  readonly #authorize: Credentials['authorize'];
  readonly #auth: TokenAuth | undefined;

  constructor({ token, authorize }: Credentials, cookieName: string) {
    this.#authorize = authorize;
    this.#auth = token === undefined ? undefined : new TokenAuth(token, cookieName);
  }

  async passFor(request: Incoming, basePath: string): Promise<Pass> {
    if (await this.#isAuthorized(request)) return settled(true);
    if (this.#auth) return tokenPass(this.#auth, request, basePath);
    if (!this.#authorize) return settled(true);
    const message = 'The application does not allow you to see this monitor. Sign in to the application first.';
    return settled(false, new TRPCError({ code: 'FORBIDDEN', message }));
  }

  /** Only `true` admits: a reply or an error that `authorize` returns by mistake must not open the monitor. */
  async #isAuthorized({ original }: Incoming): Promise<boolean> {
    const answer = await this.#authorize?.call(undefined, original);
    if (answer && answer !== true)
      throw new TypeError(`authorize must give true or false, but gave a value of type ${typeof answer}.`);
    return answer === true;
  }
}

async function tokenPass(auth: TokenAuth, request: Incoming, basePath: string): Promise<Pass> {
  const verdict = await auth.check(request);
  if (verdict === 'throttled') return settled(false, tooMany(THROTTLED));
  const pass: Pass = {
    admitted: verdict === 'right',
    guarded: true,
    async signIn(token) {
      const given = await auth.checkToken(request, token);
      if (given === 'throttled') throw tooMany(THROTTLED);
      if (given === 'wrong') return false;
      pass.cookie = auth.signIn(request, basePath);
      pass.admitted = true;
      return true;
    },
    signOut() {
      pass.cookie = auth.signOut(request, basePath);
      pass.admitted = false;
    },
  };
  return pass;
}

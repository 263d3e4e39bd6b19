import { createHash, createHmac, randomUUID, timingSafeEqual } from 'node:crypto';
import type { Incoming } from './incoming.js';
import type { SignOuts } from './sign-outs.js';
import { Throttle, type Verdict } from './throttle.js';

const SESSION_SECONDS = 7 * 24 * 3_600;
/** A token this long cannot be found by guessing, so the right one need not wait behind wrong ones. */
const UNGUESSABLE_LENGTH = 32;
const MOST_KNOWN_COOKIES = 1_000;

/** Compares digests, so that the time taken says nothing of the secret or its length. */
function same(given: string, secret: string): boolean {
  const digest = (text: string): Buffer => createHash('sha256').update(text).digest();
  return timingSafeEqual(digest(given), digest(secret));
}

/** The last address in X-Forwarded-For is the one that the nearest proxy saw. */
function clientOf({ address, headers }: Incoming): string {
  return `${address} ${headers.get('x-forwarded-for')?.split(',').at(-1)}`;
}

/** What tells a monitor's cookie from those of others on the same host name. */
export interface CookieScope {
  /** The port of the monitor's own server. */
  port?: number;
  basePath: string;
}

/**
 * Browsers send a host's cookies to all its ports, so the name stands for the port that the browser sees, too. It holds
 * nothing of the token, and nothing on which the replicas of an application would differ.
 */
function cookieName({ headers }: Incoming, { port, basePath }: CookieScope): string {
  const seenPort = /^[^,]*:(\d+)(?:,|$)/.exec(headers.get('x-forwarded-host') ?? headers.get('host') ?? '')?.[1];
  return `forkline_${createHash('sha256').update([port, seenPort, basePath].join()).digest('hex').slice(0, 8)}`;
}

function setCookie({ headers }: Incoming, { basePath }: CookieScope, cookie: string, seconds: number): string {
  const secure = headers.get('origin')?.startsWith('https:') ? '; Secure' : '';
  return `${cookie}; Max-Age=${seconds}; Path=${basePath || '/'}; HttpOnly; SameSite=Strict${secure}`;
}

/** Checks the token, or the cookie that stands for it. The cookie is signed, not stored, so it outlives a restart. */
export class TokenAuth {
  readonly #token: string;
  readonly #signOuts: SignOuts;
  readonly #throttle = new Throttle();
  /** Cookies that have passed the throttle once. A new one is a guess at the token, which signs it. */
  readonly #knownCookies = new Set<string>();

  constructor(token: string, signOuts: SignOuts) {
    this.#token = token;
    this.#signOuts = signOuts;
  }

  /** Judges the request by its cookie, and then by its Authorization header. */
  async check(request: Incoming, scope: CookieScope): Promise<Verdict> {
    if (await this.#cookieOf(request, scope)) return 'right';
    const bearer = /^Bearer\s+(.+)$/i.exec(request.headers.get('authorization') ?? '')?.[1];
    return bearer === undefined ? 'wrong' : this.checkToken(request, bearer);
  }

  checkToken(request: Incoming, given: string): Promise<Verdict> {
    return this.#compare(request, given, this.#token);
  }

  /** A Set-Cookie header that signs the browser in. */
  signIn(request: Incoming, scope: CookieScope): string {
    const cookie = this.#signed(
      `${cookieName(request, scope)}=${Date.now() + SESSION_SECONDS * 1_000}.${randomUUID()}`,
    );
    this.#remember(cookie);
    return setCookie(request, scope, cookie, SESSION_SECONDS);
  }

  /** Ends the request's session, and gives a Set-Cookie header that removes it from the browser. */
  async signOut(request: Incoming, scope: CookieScope): Promise<string> {
    const cookie = await this.#cookieOf(request, scope);
    if (cookie) this.#signOuts.add(cookie);
    return setCookie(request, scope, `${cookieName(request, scope)}=`, 0);
  }

  async #compare(request: Incoming, given: string, secret: string): Promise<Verdict> {
    const right = same(given, secret);
    if (right && this.#token.length >= UNGUESSABLE_LENGTH) return 'right';
    return this.#throttle.check(clientOf(request), right);
  }

  /** The request's cookie, as `name=expiry.id.signature`, if it is good. */
  async #cookieOf(request: Incoming, scope: CookieScope): Promise<string | undefined> {
    const pattern = new RegExp(`(?:^|[;,]\\s*)((${cookieName(request, scope)}=(\\d+)\\.[\\w-]+)\\.[\\w-]+)`);
    const [, cookie, claim, expiresAt] = pattern.exec(request.headers.get('cookie') ?? '') ?? [];
    if (!cookie || Number(expiresAt) <= Date.now() || this.#signOuts.has(cookie)) return undefined;
    if (this.#knownCookies.has(cookie)) return cookie;
    if ((await this.#compare(request, cookie, this.#signed(claim))) !== 'right') return undefined;
    this.#remember(cookie);
    return cookie;
  }

  #remember(cookie: string): void {
    if (this.#knownCookies.size >= MOST_KNOWN_COOKIES) this.#knownCookies.clear();
    this.#knownCookies.add(cookie);
  }

  /** The name is signed too, so that the cookie opens no other monitor that has the same token. */
  #signed(claim: string): string {
    return `${claim}.${createHmac('sha256', this.#token).update(claim).digest('base64url')}`;
  }
}

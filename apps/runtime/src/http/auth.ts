import { createHash, createHmac, timingSafeEqual } from 'node:crypto';
import type { Incoming } from './incoming.js';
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

/** Checks the token, or the cookie that stands for it. The cookie is signed, not stored, so it outlives a restart. */
export class TokenAuth {
  readonly #token: string;
  readonly #cookieName: string;
  readonly #throttle = new Throttle();
  /** Cookies that have passed the throttle once. A new one is a guess at the token, which signs it. */
  readonly #knownCookies = new Set<string>();

  constructor(token: string, cookieName: string) {
    this.#token = token;
    this.#cookieName = cookieName;
  }

  /** Judges the request by its cookie, and then by its Authorization header. */
  async check(request: Incoming): Promise<Verdict> {
    if (await this.#hasCookie(request)) return 'right';
    const bearer = /^Bearer\s+(.+)$/i.exec(request.headers.get('authorization') ?? '')?.[1];
    return bearer === undefined ? 'wrong' : this.checkToken(request, bearer);
  }

  checkToken(request: Incoming, given: string): Promise<Verdict> {
    return this.#compare(request, given, this.#token);
  }

  /** A Set-Cookie header that signs the browser in under `basePath`. */
  signIn(request: Incoming, basePath: string): string {
    const value = this.#signed(Date.now() + SESSION_SECONDS * 1_000);
    this.#remember(value);
    return this.#cookie(request, basePath, value, SESSION_SECONDS);
  }

  signOut(request: Incoming, basePath: string): string {
    return this.#cookie(request, basePath, '', 0);
  }

  async #compare(request: Incoming, given: string, secret: string): Promise<Verdict> {
    const right = same(given, secret);
    if (right && this.#token.length >= UNGUESSABLE_LENGTH) return 'right';
    return this.#throttle.check(clientOf(request), right);
  }

  async #hasCookie(request: Incoming): Promise<boolean> {
    const pattern = new RegExp(`(?:^|;\\s*)${this.#cookieName}=((\\d+)\\.[\\w-]+)`);
    const [, value, expiresAt] = pattern.exec(request.headers.get('cookie') ?? '') ?? [];
    if (!value || Number(expiresAt) <= Date.now()) return false;
    if (this.#knownCookies.has(value)) return true;
    if ((await this.#compare(request, value, this.#signed(Number(expiresAt)))) !== 'right') return false;
    this.#remember(value);
    return true;
  }

  #remember(cookie: string): void {
    if (this.#knownCookies.size >= MOST_KNOWN_COOKIES) this.#knownCookies.clear();
    this.#knownCookies.add(cookie);
  }

  #signed(expiresAt: number): string {
    const signature = createHmac('sha256', this.#token).update(`forkline session v1 ${expiresAt}`);
    return `${expiresAt}.${signature.digest('base64url')}`;
  }

  #cookie({ headers }: Incoming, basePath: string, value: string, seconds: number): string {
    const secure = headers.get('origin')?.startsWith('https:') ? '; Secure' : '';
    return `${this.#cookieName}=${value}; Max-Age=${seconds}; Path=${basePath || '/'}; HttpOnly; SameSite=Strict${secure}`;
  }
}

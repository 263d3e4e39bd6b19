import { createHash, createHmac, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';

const SESSION_SECONDS = 7 * 24 * 3_600;

/** Compares digests, so that the time taken says nothing of the secret or its length. */
function same(given: string, secret: string): boolean {
  const digest = (text: string): Buffer => createHash('sha256').update(text).digest();
  return timingSafeEqual(digest(given), digest(secret));
}

/** Browsers share cookies between the ports of a host, so each monitor's has a name of its own. */
function cookieName(request: IncomingMessage): string {
  return `forkline_${request.socket.localPort}`;
}

/** Checks the token, or the cookie that stands for it. The cookie is signed, not stored, so it outlives a restart. */
export class Auth {
  readonly #token: string | undefined;

  constructor(token: string | undefined) {
    this.#token = token;
  }

  admits(request: IncomingMessage): boolean {
    if (this.#token === undefined) return true;
    const bearer = /^Bearer\s+(.+)$/i.exec(request.headers.authorization ?? '')?.[1];
    if (bearer !== undefined && same(bearer, this.#token)) return true;
    const cookie = new RegExp(`(?:^|;\\s*)${cookieName(request)}=((\\d+)\\.[\\w-]+)`).exec(
      request.headers.cookie ?? '',
    );
    return !!cookie && Number(cookie[2]) > Date.now() && same(cookie[1], this.#signed(Number(cookie[2])));
  }

  signIn(request: IncomingMessage, response: ServerResponse, token: string): boolean {
    if (this.#token === undefined) return true;
    if (!same(token, this.#token)) return false;
    this.#setCookie(request, response, this.#signed(Date.now() + SESSION_SECONDS * 1_000), SESSION_SECONDS);
    return true;
  }

  signOut(request: IncomingMessage, response: ServerResponse): void {
    this.#setCookie(request, response, '', 0);
  }

  #signed(expiresAt: number): string {
    const signature = createHmac('sha256', this.#token as string).update(`forkline session v1 ${expiresAt}`);
    return `${expiresAt}.${signature.digest('base64url')}`;
  }

  #setCookie(request: IncomingMessage, response: ServerResponse, value: string, seconds: number): void {
    const secure = request.headers.origin?.startsWith('https:') ? '; Secure' : '';
    const cookie = `${cookieName(request)}=${value}; Max-Age=${seconds}; Path=/; HttpOnly; SameSite=Strict${secure}`;
    response.setHeader('Set-Cookie', cookie);
  }
}

// What stands before a monitor, such as a login or a proxy, may answer in its place.

/** A reply that the monitor did not make. The message is for the user. */
export class StrangeReply extends Error {
  /** Whether a login turned the request away. */
  readonly isLogin: boolean;

  constructor(status: number | 'redirect') {
    const isLogin = status === 'redirect' || status === 401 || status === 403;
    super(
      isLogin
        ? 'Your session with the application has ended. Reload this page to sign in again.'
        : `A proxy or the application answered in the monitor's place, with HTTP status ${status}.`,
    );
    this.isLogin = isLogin;
  }
}

async function isFromMonitor(response: Response): Promise<boolean> {
  if (!response.headers.get('content-type')?.includes('application/json')) return false;
  return (response.ok && !response.redirected) || /"httpStatus"|"result"/.test(await response.clone().text());
}

/** `fetch`, which throws a {@link StrangeReply} where something else answers. `probe` is a URL that is safe to ask. */
export async function fetchFromMonitor(
  address: RequestInfo | URL,
  init: RequestInit | undefined,
  probe: string,
): Promise<Response> {
  // Redirects are followed, since a framework may only be adding a slash.
  const response = await fetch(address, init).catch(async (error: unknown) => {
    // One to another origin fails just as a dead server does, and only a request that does not follow it can tell.
    const { type } = await fetch(probe, { redirect: 'manual', signal: init?.signal });
    throw type === 'opaqueredirect' ? new StrangeReply('redirect') : error;
  });
  if (await isFromMonitor(response)) return response;
  throw new StrangeReply(response.redirected ? 'redirect' : response.status);
}

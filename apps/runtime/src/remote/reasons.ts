// Why another monitor could not be reached, in words that say what to change.
import { TRPCError } from '@trpc/server';
import { messageOf, NOT_AUTHORIZED } from '../api/refusals.js';

const GIVE_TOKEN = 'Give its token as FORKLINE_TOKEN or FORKLINE_WATCH_TOKEN.';

/** By the code of a refusal, or of Node's error. The first that matches holds. */
const REASONS: [code: RegExp, reason: string][] = [
  [/^UNAUTHORIZED$/, `It wants another token. ${GIVE_TOKEN}`],
  [
    /^NOT_FOUND$/,
    'It has no API for being watched. Check the path, and that it runs this release of Forkline or a later one.',
  ],
  [
    /^METHOD_NOT_SUPPORTED$/,
    "That is the URL of one of its pages. Give the monitor's own, which ends with its port or its basePath.",
  ],
  [/^ECONNREFUSED$/, 'Nothing listens on that port.'],
  [/^(EHOSTUNREACH|ENETUNREACH|ETIMEDOUT)$/, 'The network does not reach that address.'],
  [
    /^(ECONNRESET|EPIPE)$/,
    'It closed the connection with no answer. If that port speaks TLS, begin the URL with https://.',
  ],
  [/^HPE_/, 'What listens on that port does not speak HTTP.'],
  [/^ENOTFOUND$/, 'No address has that name.'],
  [/^EAI_/, 'The name server did not answer.'],
  [/^CERT_(HAS_EXPIRED|NOT_YET_VALID)$/, "Its certificate is not valid at this machine's date."],
  [/^ERR_TLS_CERT_ALTNAME/, 'Its certificate is for another host name.'],
  [
    /CERT|^UNABLE_TO_VERIFY/,
    'Its certificate is from an authority that this machine does not trust. Name that in NODE_EXTRA_CA_CERTS.',
  ],
  [
    /^(EPROTO$|ERR_SSL_)/,
    'It does not take a TLS connection. If that port speaks plain HTTP, as a monitor does, begin the URL with http://.',
  ],
];

export function reasonOf(error: unknown): string {
  if (error instanceof TRPCError && error.message === NOT_AUTHORIZED) {
    return `Its option authorize refuses the watcher. Start it with a token too. ${GIVE_TOKEN}`;
  }
  const { code = '' } = error as { code?: string };
  return REASONS.find(([pattern]) => pattern.test(code))?.[1] ?? messageOf(error);
}

/** For a reply that no monitor made. */
export function strangeReply(status = 0): Error {
  const isLogin = (status >= 300 && status < 400) || status === 401 || status === 403;
  return new Error(
    isLogin
      ? `A login or a redirect stands before it (HTTP status ${status}). Give the final URL, and let the watcher past the login.`
      : `It is no Forkline monitor: it answered with HTTP status ${status}.`,
  );
}

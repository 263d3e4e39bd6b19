import * as z from 'zod';
import { parseAddress } from '../http/addresses.js';

const DEFAULT_PORT = '7400';

/** The URL of a monitor. `host` and `host:port` will do. */
export const watchUrl = z.string().transform((given, context) => {
  const text = given.trim();
  const url = parseAddress(text);
  const refuse = (message: string): never => {
    context.addIssue({ code: 'custom', message });
    return z.NEVER;
  };
  if (!url || !/^https?:$/.test(url.protocol) || url.hostname.includes(',')) {
    return refuse('Expected the URL of one monitor, such as "http://10.0.0.5:7400"');
  }
  if (url.username || url.password) return refuse('Give the token as FORKLINE_WATCH_TOKEN, and not in the URL');
  if (!/^[^/]*:(\d|\/\/)/.test(text.replace(/\[.*\]/, ''))) url.port = DEFAULT_PORT;
  return url.origin + url.pathname.replace(/\/+$/, '');
});

import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { certificatesIn } from './openssl.js';

export { opensslProgram } from './openssl.js';

/** New certificates, which are removed when the test ends. */
export function certificatesForTest() {
  const folder = mkdtempSync(join(tmpdir(), 'forkline-tls-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const { ca, cert, key } = certificatesIn(folder);
  return { ca, cert, key, redisFlags: ['--tls-ca-cert-file', ca, '--tls-cert-file', cert, '--tls-key-file', key] };
}

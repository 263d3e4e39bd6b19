import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { requireProgram } from './programs.js';

export const opensslProgram = requireProgram('openssl');

/** Writes the files of a new private CA, and of a certificate from it for `localhost` and 127.0.0.1. */
export function certificatesIn(folder: string) {
  const openssl = (words: string) =>
    execFileSync(opensslProgram as string, words.split(' '), { cwd: folder, stdio: 'pipe' });
  const request = 'req -x509 -days 2 -nodes -newkey ec -pkeyopt ec_paramgen_curve:prime256v1';
  openssl(`${request} -subj /CN=authority -keyout ca.key -out ca.pem`);
  openssl(
    `${request} -subj /CN=redis -keyout key.pem -out cert.pem -CA ca.pem -CAkey ca.key ` +
      '-addext subjectAltName=DNS:localhost,IP:127.0.0.1 -addext basicConstraints=CA:FALSE',
  );
  const [ca, cert, key] = ['ca.pem', 'cert.pem', 'key.pem'].map((name) => join(folder, name));
  return { ca, cert, key };
}

import { pbkdf2Sync, randomBytes } from 'node:crypto';

export function derive(password, iterations) {
  const salt = randomBytes(16);
  return { salt, key: pbkdf2Sync(password, salt, iterations, 32, 'sha256') };
}

import { gzipSync } from 'node:zlib';

export function compress(text) {
  return gzipSync(text, { level: 9 });
}

/** JSON and code start with an ASCII character, so where its zero byte sits tells UTF-16 even without a byte-order mark. */
export function encodingOf([first, second]: Buffer): string {
  if (first === 0xff || second === 0) return 'utf-16le';
  return first === 0xfe || first === 0 ? 'utf-16be' : 'utf-8';
}

/** A string of its own. V8 keeps a part of a longer string as a view, which keeps all of that alive. */
export function ownCopy(text: string): string {
  return Buffer.from(text).toString();
}

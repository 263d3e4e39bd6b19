// A file can say much in few bytes: `{}` is a whole task once it has its defaults. So reading is charged for the memory
// that it is about to take, by estimates that err on the high side.
const BYTES = { object: 64, item: 24, filledField: 80 };
const [BRACE, BRACKET, COMMA] = [...'{[,'].map((character) => character.charCodeAt(0));

export class TooLarge extends Error {}

/** Adds up memory, and throws {@link TooLarge} before there is too much of it. */
export class Meter {
  spentBytes = 0;
  readonly #mostBytes: number;

  constructor(mostBytes: number) {
    this.#mostBytes = mostBytes;
  }

  spend(bytes: number): void {
    this.spentBytes += bytes;
    if (this.spentBytes > this.#mostBytes) throw new TooLarge('it would take too much memory');
  }

  /** For `withDefaults`. */
  readonly onFill = (): void => this.spend(BYTES.filledField);

  parse(json: string): unknown {
    let bytes = json.length;
    for (let index = 0; index < json.length; index++) {
      const code = json.charCodeAt(index);
      if (code === COMMA) bytes += BYTES.item;
      else if (code === BRACE || code === BRACKET) bytes += BYTES.object;
    }
    this.spend(bytes);
    return JSON.parse(json);
  }
}

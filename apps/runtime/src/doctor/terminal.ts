import { styleText } from 'node:util';

export type Style = (format: 'bold' | 'dim' | 'red' | 'yellow' | 'green', text: string) => string;

/** Colours only for a terminal that wants them. */
export function styleFor(stream: NodeJS.WriteStream): Style {
  return (format, text) => (stream.isTTY && stream.hasColors() ? styleText(format, text, { stream }) : text);
}

/** Names, errors and lines of code come from the program, and must not command the terminal. */
export const plain = (text: string): string => text.replace(/\p{Cc}+/gu, ' ');

/** `text` in lines of at most `width` characters. A longer word, such as a path, stays whole. */
export function wrapped(text: string, width: number): string[] {
  return plain(text).match(new RegExp(`\\S.{0,${width - 1}}(?=\\s|$)|\\S+`, 'g')) ?? [];
}

/** The first `textColumns` are set to the left, and the figures to the right. */
export function table(rows: string[][], textColumns: number): string[] {
  const cells = rows.map((row) => row.map(plain));
  const widths = cells[0].map((_, column) => Math.max(...cells.map((row) => row[column].length)));
  const pad = (cell: string, column: number): string =>
    column < textColumns ? cell.padEnd(widths[column]) : cell.padStart(widths[column]);
  return cells.map((row) => row.map(pad).join('  '));
}

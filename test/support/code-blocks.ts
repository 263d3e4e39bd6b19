import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

const FENCED = /^( *)```(ts|typescript|js|javascript)\b.*\n([\s\S]*?)^\1```/gm;
const FILE_NAME = /^\s*\/\/ ([\w-][\w./-]*\.[cm]?[jt]s)\b/;

/** The TypeScript and JavaScript blocks of a Markdown page. A first line such as `// fib.ts` names a block's file. */
export function codeBlocksOf(page: string) {
  const text = readFileSync(page, 'utf8').replaceAll('\r\n', '\n');
  const taken = new Set<string>();
  return [...text.matchAll(FENCED)].map(({ 2: language, 3: code, index }) => {
    const line = text.slice(0, index).split('\n').length + 1;
    const script = /\brequire\(/.test(code) && !/^\s*import /m.test(code) ? 'cjs' : 'js';
    const name = FILE_NAME.exec(code)?.[1] ?? `block.${language.startsWith('t') ? 'ts' : script}`;
    const file = taken.has(name) ? name.replace(/\.\w+$/, `-${line}$&`) : name;
    taken.add(file);
    return { file, line, code };
  });
}

/** The text of each block of a Markdown page that is marked with `language`, such as `sh`. */
export function fencedBlocksOf(page: string, language: string) {
  const text = readFileSync(page, 'utf8').replaceAll('\r\n', '\n');
  return [...text.matchAll(/^```(\w+)\n([\s\S]*?)^```/gm)]
    .filter((block) => block[1] === language)
    .map((block) => block[2]);
}

/** Writes files under `folder`, from a map of relative paths to their text. */
export function writeFiles(folder: string, files: Record<string, string>) {
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
}

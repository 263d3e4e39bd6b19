import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { marked, type Token } from 'marked';
import { expect, test } from 'vitest';
import manifest from '../../package.json' with { type: 'json' };

const docs = readdirSync('docs').flatMap((file) => (file.endsWith('.md') ? [join('docs', file)] : []));
const pages = ['README.md', 'CHANGELOG.md', ...docs];

function tokensOf(page: string) {
  const tokens: Token[] = [];
  marked.walkTokens(marked.lexer(readFileSync(page, 'utf8')), (token) => void tokens.push(token));
  return tokens;
}

/** The anchors that GitHub gives a page's headings. */
function anchorsOf(page: string) {
  const names = tokensOf(page)
    .flatMap((token) => (token.type === 'heading' ? [token.text as string] : []))
    .map((text) =>
      text
        .toLowerCase()
        .replace(/[^\p{L}\p{N} _-]/gu, '')
        .replaceAll(' ', '-'),
    );
  return names.map((name, index) => {
    const earlier = names.slice(0, index).filter((other) => other === name).length;
    return earlier ? `${name}-${earlier}` : name;
  });
}

const linksOf = (page: string) =>
  tokensOf(page)
    .flatMap((token) => (token.type === 'link' || token.type === 'image' ? [token.href as string] : []))
    .filter((href) => !/^\w+:/.test(href))
    .map((href) => {
      const [path, anchor] = href.split('#');
      return { href, anchor, file: path ? join(dirname(page), path) : page };
    });

test.for(pages)('every relative link and anchor in %s resolves', (page) => {
  const broken = linksOf(page).filter(
    ({ file, anchor }) => !existsSync(file) || (anchor !== undefined && !anchorsOf(file).includes(anchor)),
  );
  expect(broken.map(({ href }) => href)).toEqual([]);
});

test('the README links to every page', () => {
  expect(linksOf('README.md').map(({ file }) => file)).toEqual(expect.arrayContaining(docs));
});

test('the install lines name the tarball of this version', () => {
  const tarballs = pages.flatMap((page) => readFileSync(page, 'utf8').match(/forkline-[\d.]+\.tgz/g) ?? []);
  expect(new Set(tarballs)).toEqual(new Set([`forkline-${manifest.version}.tgz`]));
});

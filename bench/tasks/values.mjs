// The values of the `values` suite: what applications send, from 100 bytes to 5 MB. Each is the same on every run.
// `make` gives a fresh value, and `task` names what is done with it; by default it is sent back.
import { work } from './tasks.mjs';

const KB = 1024;
const MB = KB * KB;

const list = (length, item) => Array.from({ length }, (_, index) => item(index));
/** A number below `limit` that looks random, and depends on `index` alone. */
const pick = (index, limit) => (work({ seed: index + 1, steps: 5 }) >>> 0) % limit;
const word = (index) => (36 ** (2 + pick(index, 5)) + pick(index + 7, 36 ** 2)).toString(36) + index.toString(36);
/** Strings that are built in pieces stay in pieces until read, which no value from a socket or a file is. */
const parsed = (value) => JSON.parse(JSON.stringify(value));

function prose(length, wordAt) {
  const words = [];
  for (let size = 0; size < length; size += words.at(-1).length + 1) words.push(wordAt(words.length));
  return words.join(' ');
}

export const order = (id) => ({
  id,
  customer: `customer-${pick(id, 900)}@example.com`,
  status: ['open', 'paid', 'shipped'][id % 3],
  quantity: 1 + pick(id, 9),
  price: pick(id, 50_000) / 100,
  gift: id % 7 === 0,
});

export const profile = (id) => ({
  ...order(id),
  tags: ['new', `batch-${id % 13}`],
  address: { street: `${id} ${word(id)} Street`, city: `City ${id % 97}`, postcode: `${10_000 + id * 7}` },
  note: id % 4 === 0 ? prose(120, (index) => word(id + index)) : null,
});

/** Markdown of about 600 bytes a section. */
export function article(sections) {
  const words = (from, length) => prose(length, (index) => word(from + index));
  const section = (id) => `## ${words(id, 20)}

${words(id, 150)} **${word(id)}** and [${word(id + 1)}](/${word(id + 2)}), ${words(2 * id, 150)}.

- \`${word(id)}\`: ${words(3 * id, 60)}
- *${word(id + 3)}*: ${words(4 * id, 60)}

| name | count |
| --- | --- |
| ${word(id)} | ${id} |
`;
  return list(sections, section).join('\n');
}

const dated = (row) => Object.assign(row, { placedAt: new Date(1.7e12 + row.id * 6e4) });
const counts = (length) => parsed(list(length, (index) => [word(index), pick(index, 100_000)]));

class Particle {
  constructor(id) {
    this.id = id;
    this.x = pick(id, 1e6) / 1e3;
    this.y = pick(id + 1, 1e6) / 1e3;
    this.mass = 1 + pick(id, 50) / 7;
    this.kind = id % 2 ? 'ion' : 'atom';
  }
}

/** In the manner of ESTree: many small objects of several shapes. */
function syntax(depth, id = 1) {
  const place = { start: id * 3, end: id * 3 + depth };
  const child = (index) => syntax(depth - 1, id * 3 + index);
  if (depth === 0 && id % 2) return { type: 'Identifier', ...place, name: word(id % 200) };
  if (depth === 0) return { type: 'Literal', ...place, value: id, raw: `${id}` };
  if (id % 3 === 0) return { type: 'CallExpression', ...place, callee: child(0), arguments: [child(1), child(2)] };
  if (id % 3 === 1) return { type: 'BinaryExpression', ...place, operator: '+', left: child(0), right: child(1) };
  return { type: 'BlockStatement', ...place, body: [child(0), child(1)] };
}

function catalogue() {
  const categories = list(40, (id) => ({ id, name: word(id) }));
  return list(2_000, (id) => ({ id, name: word(id), category: categories[pick(id, 40)] }));
}

/** No two have the same keys. */
const wordCounts = (id) => Object.fromEntries(list(12, (index) => [word(pick(12 * id + index, 5_000)), index]));

const GREETINGS = ['grüße', 'привет', 'こんにちは', 'hello', 'γειά', '你好'];

export const VALUES = {
  record: { title: 'One order row, 100 bytes', make: () => parsed(order(7)) },
  rows: { title: '50 order rows', make: () => parsed(list(50, order)) },
  totals: {
    title: '5,000 order rows with a Date, mapped to totals',
    make: () => parsed(list(5_000, order)).map(dated),
    task: 'totals',
  },
  document: { title: '5 MB of nested records', make: () => parsed(list(20_000, profile)) },
  instances: { title: '2,000 class instances', make: () => list(2_000, (id) => new Particle(id)) },
  syntax: { title: 'A syntax tree', make: () => parsed(syntax(9)) },
  graph: { title: '2,000 products that share 40 categories', make: catalogue },
  shapes: { title: '1,000 small objects, each with other keys', make: () => parsed(list(1_000, wordCounts)) },
  'string-map': { title: 'A Map of 10,000 strings to numbers', make: () => new Map(counts(10_000)) },
  dictionary: { title: 'A dictionary of 10,000 strings to numbers', make: () => Object.fromEntries(counts(10_000)) },
  set: { title: 'A Set of 10,000 integers', make: () => new Set(list(10_000, (index) => pick(index, 1e9))) },
  words: { title: '20,000 short strings', make: () => parsed(list(20_000, word)) },
  'wide-words': {
    title: '5,000 short strings in several scripts',
    make: () => parsed(list(5_000, (index) => `${GREETINGS[index % 6]} ${word(index)}`)),
  },
  page: { title: '10 KB of text', make: () => prose(10 * KB, word) },
  text: { title: '1 MB of text', make: () => prose(MB, word) },
  'wide-text': { title: '200,000 characters in several scripts', make: () => prose(2e5, (at) => GREETINGS[at % 6]) },
  numbers: { title: 'An array of 50,000 fractions', make: () => list(50_000, (index) => pick(index, 1e6) / 7) },
  points: { title: '5,000 pairs of coordinates', make: () => list(5_000, (at) => [at / 7, pick(at, 1e6) / 7]) },
  samples: { title: 'A Float64Array of 100 KB', make: () => Float64Array.from(list(12_800, (index) => index / 7)) },
  binary: { title: 'A Uint8Array of 5 MB', make: () => new Uint8Array(5 * MB).map((_, index) => index % 251) },
};

// The loops of a sort of numbers. Numbers that are close in order are nearly always spread evenly, so a number's value tells
// its place to within a few. That is several times quicker than comparisons, of which the processor guesses half wrong.
// Each loop has a function of its own, because V8 compiles a long first loop before it has seen the next.

const GUIDE_CELLS = 8192;
/** A cell with more numbers than this is sorted by the engine, and not by insertion. */
const MOST_IN_CELL = 32;

/** It never falls as `number` rises, whatever the scale. */
function guideCell(number: number, least: number, scale: number): number {
  const cell = (Number(number) - least) * scale;
  return cell > 0 ? (cell < GUIDE_CELLS ? cell | 0 : GUIDE_CELLS - 1) : 0;
}

/** For each cell, how many splitters lie in earlier ones. */
function guideTo(splitters: Float64Array, least: number, scale: number): Uint16Array {
  const guide = new Uint16Array(GUIDE_CELLS + 1);
  let filled = 0;
  for (const [at, splitter] of splitters.entries()) {
    const end = guideCell(splitter, least, scale) + 1;
    guide.fill(at, filled, end);
    filled = end;
  }
  return guide.fill(splitters.length, filled);
}

/** Finds how many splitters come before each number. It asks `search` where `<` cannot tell: for a tie, or for NaN. */
export function classifyNumbers(
  numbers: Float64Array,
  splitters: Float64Array,
  buckets: Uint16Array,
  search: (at: number) => number,
): void {
  const least = Number(splitters[0]);
  const scale = GUIDE_CELLS / (Number(splitters.at(-1)) - least);
  const guide = guideTo(splitters, least, scale);
  for (let at = 0; at < numbers.length; at++) {
    const number = numbers[at];
    const cell = guideCell(number, least, scale);
    let low = guide[cell];
    for (let high = guide[cell + 1]; low < high; ) {
      const middle = (low + high) >> 1;
      if (splitters[middle] < number) low = middle + 1;
      else high = middle;
    }
    buckets[at] = low === splitters.length || number < splitters[low] ? low : search(at);
  }
}

/** Sorts a bucket into `sorted`: by value into as many cells as it has numbers, and then within those. */
export function sortBucket(numbers: Float64Array, sorted: Float64Array): Float64Array {
  const range = new Float64Array(2);
  const isPlain = typeof numbers[0] === 'number' && findRange(numbers, range);
  const [least, greatest] = range;
  const scale = (numbers.length - 1) / (greatest - least);
  if (!(isPlain && scale > 0 && scale < Infinity)) {
    sorted.set(numbers);
    return sorted.sort();
  }
  const cells = new Uint32Array(numbers.length);
  countCells(numbers, cells, least, scale);
  const crowded = sizesToStarts(cells, sorted);
  fillCells(numbers, cells, least, scale, sorted);
  for (const cell of crowded) cell.sort();
  return sortByInsertion(sorted);
}

/** Finds the least and the greatest. It gives up, with false, if `<` would not put the numbers in order. */
function findRange(numbers: Float64Array, range: Float64Array): boolean {
  range.fill(numbers[0]);
  for (let at = 0; at < numbers.length; at++) {
    const number = numbers[at];
    if (Number.isNaN(number) || Object.is(number, -0)) return false;
    if (number < range[0]) range[0] = number;
    if (number > range[1]) range[1] = number;
  }
  return true;
}

function countCells(numbers: Float64Array, sizes: Uint32Array, least: number, scale: number): void {
  for (let at = 0; at < numbers.length; at++) sizes[((numbers[at] - least) * scale) | 0]++;
}

/** Gives the parts of `sorted` that crowded cells will take. */
function sizesToStarts(cells: Uint32Array, sorted: Float64Array): Float64Array[] {
  const crowded: Float64Array[] = [];
  for (let cell = 0, start = 0; cell < cells.length; cell++) {
    const size = cells[cell];
    if (size > MOST_IN_CELL) crowded.push(sorted.subarray(start, start + size));
    cells[cell] = start;
    start += size;
  }
  return crowded;
}

function fillCells(numbers: Float64Array, next: Uint32Array, least: number, scale: number, sorted: Float64Array): void {
  for (let at = 0; at < numbers.length; at++) sorted[next[((numbers[at] - least) * scale) | 0]++] = numbers[at];
}

function sortByInsertion(numbers: Float64Array): Float64Array {
  for (let next = 1; next < numbers.length; next++) {
    const number = numbers[next];
    let at = next;
    for (; at > 0 && numbers[at - 1] > number; at--) numbers[at] = numbers[at - 1];
    numbers[at] = number;
  }
  return numbers;
}

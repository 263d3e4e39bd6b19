import { expect, test } from 'vitest';
import { StallPlaces } from './stall-places.js';

const HOUR_MS = 3_600_000;

test.each([
  ['at other places', (index) => `brief${index}`],
  ['at the same place', () => 'handler'],
])('the longest stall stays for its hour through many short ones %s, and then the next longest', (_, nameOf) => {
  const places = new StallPlaces();
  const stall = (at, ms, functionName) =>
    places.add({ at, ms, ownMs: ms }, { frames: [{ functionName, url: 'app.js', library: false }] });
  stall(1_000, 2_000, 'handler');
  stall(9_000, 900, nameOf(-1));
  for (let index = 0; index < 100; index++) stall(10_000 + index, 200 + (index % 7), nameOf(index));
  const longestAt = (at) => Math.max(0, ...places.view(at).map(({ longestMs }) => longestMs));
  expect([0, 2_000, 9_500, 20_000].map((ms) => longestAt(HOUR_MS + ms))).toEqual([2_000, 900, 206, 0]);
  expect(places.view(20_000).flatMap(({ latest }) => latest).length).toBeLessThanOrEqual(30);
});

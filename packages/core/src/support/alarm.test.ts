import { expect, test, vi } from 'vitest';
import { Alarm } from './alarm.js';
import { now } from './clock.js';

const waitFor = (ms: number) => new Promise<void>((resolve) => new Alarm(ms, resolve));

test('an alarm never rings early', async () => {
  for (let tenths = 0; tenths < 40; tenths++) {
    const before = now();
    await waitFor(tenths / 10);
    expect(now() - before).toBeGreaterThanOrEqual(tenths / 10);
  }
});

test('an alarm that is cancelled, or too far off for setTimeout, stays silent', async () => {
  const ring = vi.fn();
  new Alarm(0, ring).cancel();
  const distant = [2 ** 31, Infinity].map((ms) => new Alarm(ms, ring));
  await waitFor(10);
  for (const alarm of distant) alarm.cancel();
  expect(ring).not.toHaveBeenCalled();
});

import { expect, onTestFinished, test, vi } from 'vitest';

test("the clock is the system's, as on other threads, even if timers were faked before its import", async () => {
  vi.resetModules();
  const { bigint } = process.hrtime;
  vi.useFakeTimers({ toFake: ['hrtime', 'performance', 'Date'] });
  onTestFinished(() => void vi.useRealTimers());
  const { now } = await import('./clock.js');

  const readings = [Number(bigint()) / 1e6 - 0.001, now(), Number(bigint()) / 1e6 + 0.001];
  expect(readings).toEqual(readings.toSorted((a, b) => a - b));
});

test('a spy on performance.now does not shift the time of day', async () => {
  vi.resetModules();
  const { now, toEpochMs } = await import('./clock.js');
  const spy = vi.spyOn(performance, 'now').mockReturnValue(1e9);
  toEpochMs(0);
  spy.mockRestore();

  expect(Math.abs(toEpochMs(now()) - Date.now())).toBeLessThan(60_000);
});

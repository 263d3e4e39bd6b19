// What it costs to watch a pool.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { get } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { constants, gunzipSync } from 'node:zlib';
import {
  atLeast,
  atMost,
  figure,
  interleave,
  options,
  ratio,
  startContender,
  summarize,
  timed,
} from '../lib/index.mjs';
import { THREADS } from '../pools/common.mjs';
import { race, startLoad } from '../pools/race.mjs';
import { FOR_THROUGHPUT } from '../pools/settings.mjs';

const SCRAPES = 21;
/** Enough runs in a row that each sample holds several live frames and the history's once-a-second work. */
const RUNS_A_SAMPLE = 4;
/** A few per cent show only over many short turns. Each still lasts a second, so that it holds a check of the rules. */
const FINE = { runsASample: 2, rounds: 4 * options.rounds };

async function startObserved(settings) {
  const contender = await startContender(new URL('../contenders/observed.mjs', import.meta.url), settings);
  await contender.measure('warm-up');
  return contender;
}

async function request(url) {
  const [response] = await once(get(url), 'response');
  assert.equal(response.statusCode, 200);
  return response.setEncoding('utf8');
}

async function sustainedRate(contender, runs = RUNS_A_SAMPLE) {
  let sum = 0;
  for (let run = 0; run < runs; run++) sum += await contender.measure('round');
  return sum / runs;
}

function throughputRow(name, on, off, least) {
  const against = off && `no monitor ${figure(off, 'tasks/s')}`;
  return { name, forkline: figure(on, 'tasks/s'), against, value: ratio(on, off), target: atLeast(least) };
}

async function diagnosedRow(name, pool, least) {
  const start = async (settings) => {
    const contender = await startContender(new URL('../contenders/diagnosed.mjs', import.meta.url), settings);
    await contender.measure('warm-up');
    return contender;
  };
  const [bare, diagnosed] = [await start({ pool }), await start({ pool, diagnosed: true })];
  const [on, off] = Object.values(
    await interleave(
      {
        'Forkline, on': () => sustainedRate(diagnosed, FINE.runsASample),
        'Forkline, off': () => sustainedRate(bare, FINE.runsASample),
      },
      FINE.rounds,
    ),
  );
  await diagnosed.measure('check');
  await Promise.all([bare.stop(), diagnosed.stop()]);
  return [throughputRow(name, on, off, least)];
}

/** The median time of a scrape, which must show that `busy` threads are at work. */
async function scrapeTime(url, busy) {
  const times = [];
  for (let scrape = 0; scrape < SCRAPES; scrape++) {
    let text;
    await sleep(10);
    times.push(
      await timed(async () => {
        text = (await (await request(`${url}/metrics`)).toArray()).join('');
      }),
    );
    assert.match(text, new RegExp(`^executor_active_threads\\{.*name="bench".*\\} ${busy}$`, 'm'));
  }
  return summarize(times).median;
}

export const rows = {
  async monitor() {
    const [bare, monitored] = [await startObserved({}), await startObserved({ monitored: true })];
    const live = await request(`${await monitored.measure('url')}/trpc/live`);
    let frames = 0;
    live.on('data', (text) => (frames += text.includes('"bench"') ? 1 : 0));
    const [on, off] = Object.values(
      await interleave({ 'Forkline, on': () => sustainedRate(monitored), 'Forkline, off': () => sustainedRate(bare) }),
    );
    assert.ok(!on || frames > 1, 'The subscriber must receive frames while the pool is busy.');
    live.destroy();
    await Promise.all([bare.stop(), monitored.stop()]);
    return [throughputRow('Tiny tasks, with the monitor and a subscriber', on, off, 0.85)];
  },

  async recorder() {
    const record = mkdtempSync(join(tmpdir(), 'forkline-bench-'));
    const [bare, recorded] = [await startObserved({}), await startObserved({ monitored: true, record })];
    const [on, off] = Object.values(
      await interleave({ 'Forkline, on': () => sustainedRate(recorded), 'Forkline, off': () => sustainedRate(bare) }),
    );
    await Promise.all([bare.stop(), recorded.stop()]);
    const hasTasks = readdirSync(record).some(
      (name) =>
        name.endsWith('.gz') &&
        gunzipSync(readFileSync(join(record, name)), { finishFlush: constants.Z_SYNC_FLUSH }).includes('standsFor'),
    );
    rmSync(record, { recursive: true });
    assert.ok(!on || hasTasks, 'The recorder must have written tasks.');
    return [throughputRow('Tiny tasks, with the monitor and the recorder', on, off, 0.95)];
  },

  diagnosis: () => diagnosedRow('A healthy service, with every rule and the watchdog', 'forkline', 0.97),

  foreign: () => diagnosedRow('A Piscina pool on 1 ms tasks, with the monitor watching it', 'piscina', 0.95),

  async spans() {
    const name = 'Tiny tasks, every span recorded';
    const start = (pool, settings) =>
      pool === 'Forkline'
        ? startObserved({ traced: true })
        : startLoad({ pool, settings, load: 'tiny', inFlight: 256 });
    const { Forkline, peer, against } = await race({ title: name, field: FOR_THROUGHPUT, start, unit: 'tasks/s' });
    return [{ name, forkline: figure(Forkline, 'tasks/s'), against, value: ratio(Forkline, peer), target: atLeast(2) }];
  },

  async scrape() {
    const contender = await startObserved({ monitored: true });
    const url = await contender.measure('url');
    await scrapeTime(url, 0);
    const [busy, idle] = Object.values(
      await interleave({
        async 'Forkline, busy'() {
          await contender.measure('hold');
          const ms = await scrapeTime(url, THREADS);
          await contender.measure('release');
          return ms;
        },
        'Forkline, idle': () => scrapeTime(url, 0),
      }),
    );
    await contender.stop();
    return [
      {
        name: 'A scrape with every thread busy',
        forkline: figure(busy, 'ms'),
        against: idle && `idle ${figure(idle, 'ms')}`,
        value: ratio(busy, idle),
        target: atMost(3),
      },
    ];
  },
};

// What a pool costs when it has little or nothing to do.
import { atMost, below, figure, interleaveProcesses, ratio } from '../lib/index.mjs';

const CONTENDER = new URL('../contenders/cpu-use.mjs', import.meta.url);

export const rows = {
  async idle() {
    const { Forkline } = await interleaveProcesses(CONTENDER, { Forkline: { pool: 'Forkline' } });
    const forkline = figure(Forkline, '% of a core');
    return [{ name: 'Idle pool', forkline, value: Forkline?.median, target: below(1, '%') }];
  },

  async spin() {
    const { Piscina, ...ours } = await interleaveProcesses(CONTENDER, {
      'Forkline, default spinMs': { pool: 'Forkline', tickMs: 1 },
      'Forkline, spinMs 0': { pool: 'Forkline', settings: { spinMs: 0 }, tickMs: 1 },
      Piscina: { pool: 'Piscina', tickMs: 1 },
    });
    return Object.entries(ours).flatMap(([contender, result]) =>
      [
        ['CPU', 'percent', '% of a core'],
        ['CPU for each task', 'cpuEach', 'µs'],
        ['round trip', 'roundTrip', 'µs'],
      ].map(([label, key, unit]) => ({
        name: `A task each millisecond${contender.replace('Forkline', '')}: ${label}`,
        forkline: figure(result[key], unit),
        against: Piscina && `Piscina ${figure(Piscina[key], unit)}`,
        value: ratio(result[key], Piscina?.[key]),
        target: key === 'cpuEach' && contender.includes('default') ? atMost(1) : undefined,
      })),
    );
  },
};

// prom-client's cluster registry joins the series of equal labels from all workers, by one rule for each metric name.
import type { Cluster } from 'node:cluster';
import type { Family, Sample } from './family.js';
import type { Reading } from './readings.js';

/** Loaded late, as most processes never need the module. */
function isClusterWorker(): boolean {
  return (process.getBuiltinModule('node:cluster') as unknown as Cluster).isWorker;
}

/** The samples of `family`, with the rule that gives the right figures for a cluster. */
export function combinable(
  { combining }: Family,
  readings: readonly Reading[],
  samplesOf: (reading: Reading) => Sample[],
): { aggregator: 'sum' | 'min' | 'max'; values: Sample[] } {
  if (combining !== 'sum-unless-shared') return { aggregator: combining, values: readings.flatMap(samplesOf) };
  const shared = readings.filter(({ remote }) => remote);
  if (shared.length > 0 && shared.length === readings.length) {
    return { aggregator: 'max', values: shared.flatMap(samplesOf) };
  }
  // One rule cannot serve both kinds of executor, so a label keeps the shared figures out of the sum.
  const apart = shared.length > 0 && isClusterWorker() ? shared : [];
  const labelled = (sample: Sample): Sample => ({ ...sample, labels: { ...sample.labels, process: `${process.pid}` } });
  const values = readings.flatMap((reading) =>
    apart.includes(reading) ? samplesOf(reading).map(labelled) : samplesOf(reading),
  );
  return { aggregator: 'sum', values };
}

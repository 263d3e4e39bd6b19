// How often a cache for each tenant is built, with an affinity and without.
import { atMost, measureOnce, number } from '../lib/index.mjs';

const LOAD = { workers: 4, tenants: 50, count: 5000 };

async function compare(kind) {
  const measure = (hasAffinity) =>
    measureOnce(new URL('../contenders/tenants.mjs', import.meta.url), { ...LOAD, kind, hasAffinity });
  const [tied, free] = [await measure(true), await measure(false)];
  const told = ({ builds, ms }) => `${builds} builds, ${number(ms)} ms`;
  return [
    {
      name: `${LOAD.tenants} tenants on ${LOAD.workers} ${kind}: builds of each cache`,
      forkline: told(tied),
      against: `no affinity: ${told(free)}`,
      value: tied.builds / LOAD.tenants,
      target: atMost(1),
    },
  ];
}

export const rows = { threads: () => compare('threads'), processes: () => compare('processes') };

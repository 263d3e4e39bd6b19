import { fork } from 'forkline/task';
import { work } from './tasks.mjs';

export const leaf = (steps) => work({ seed: 1, steps });

/** Forks its leaves, then computes for as long as all of them take, before it joins any. Gives their results. */
export function busyParent(leaves, steps) {
  const forks = Array.from({ length: leaves }, () => fork(leaf, steps));
  const own = forks.map(() => leaf(steps));
  return [...own, ...forks.map((each) => each.join())];
}

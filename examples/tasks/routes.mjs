import { currentTask } from 'forkline/task';

export function lengthOf(route) {
  return route.reduce((sum, [x, y], index) => {
    const [previousX, previousY] = route.at(index - 1);
    return sum + Math.hypot(x - previousX, y - previousY);
  }, 0);
}

/** Looks for ever shorter round trips through `stops`. It has no end of its own, so it reports each improvement. */
export function shorten(stops) {
  const task = currentTask();
  let best = stops;
  task.report(best);
  for (;;) {
    task.throwIfInterrupted();
    const [from, to] = [Math.random(), Math.random()]
      .map((part) => Math.floor(part * stops.length))
      .sort((a, b) => a - b);
    const candidate = best.toSpliced(from, to - from, ...best.slice(from, to).reverse());
    if (lengthOf(candidate) >= lengthOf(best)) continue;
    best = candidate;
    task.report(best);
  }
}

/** Never looks for an interrupt, as a library or a regular expression would not. */
export function neverListen() {
  currentTask().report('started');
  for (;;);
}

import { now } from '@forkline/core/support';

/** Under `npm start`, one Ctrl-C arrives twice: from the terminal, and passed on by npm. */
const ECHO_MS = 500;

/** Takes over SIGINT and SIGTERM. `stop` resolves at the first of them, and `hurry` at a second. */
export function stopSignals(): { stop: Promise<void>; hurry: Promise<void> } {
  const resolvers: (() => void)[] = [];
  const [stop, hurry] = [0, 1].map(() => new Promise<void>((resolve) => resolvers.push(resolve)));
  let firstAt: number | undefined;
  const onSignal = (): void => {
    firstAt ??= now();
    resolvers[now() - firstAt < ECHO_MS ? 0 : 1]();
  };
  process.on('SIGINT', onSignal).on('SIGTERM', onSignal);
  return { stop, hurry };
}

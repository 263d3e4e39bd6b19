import { constants } from 'node:os';

/** Whether Node takes this call of `process.kill` for the end of the process, and shuts its inspector down. */
function endsProcess(pid: number, signal: string | number = 'SIGTERM'): boolean {
  const name = Object.entries(constants.signals).find((entry) => entry.includes(signal))?.[0];
  const isOwn = [0, -1, process.pid, -process.pid].includes(Number(pid));
  return isOwn && name !== undefined && process.listenerCount(name) === 0;
}

/**
 * Calls `listener` just before the process exits or kills itself, until the returned function is called. Node has no
 * event for the latter, which is how many handlers of SIGTERM end, and under `--inspect` it waits there for every session.
 */
export function beforeProcessEnds(listener: () => void): () => void {
  const { kill } = process;
  let isListening = true;
  const killAfterListener: typeof kill = (pid, signal) => {
    if (isListening && endsProcess(pid, signal)) listener();
    return kill.call(process, pid, signal);
  };
  process.kill = killAfterListener;
  process.on('exit', listener);
  return () => {
    isListening = false;
    process.off('exit', listener);
    // Another library may have wrapped it in turn.
    if (process.kill === killAfterListener) process.kill = kill;
  };
}

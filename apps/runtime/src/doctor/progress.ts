import { counted, lasting } from '@forkline/history/words';
import { sum } from '../services/sums.js';
import type { Pulse } from './orders.js';
import { plain, styleFor } from './terminal.js';

const FIRST_LINE_AFTER_MS = 5_000;
/** A process that has said nothing for this long cannot raise a warning either. */
const SILENT_MS = 4_000;
const LONGEST_SILENCE_MS = 60_000;

/** Tells a terminal how the watch goes. It writes whole lines, since the program writes to the same screen. */
export class Progress {
  readonly #told = new Set<string>();
  #dueMs = FIRST_LINE_AFTER_MS;

  constructor(forMs: number | undefined) {
    this.say(`watching ${forMs ? `for ${lasting(forMs)}` : 'until the program ends'}. Ctrl-C gives the report.`);
  }

  update(elapsedMs: number, alive: Pulse[], pulses: Pulse[]): void {
    const processes = alive.length;
    const age = `${Math.round(elapsedMs / 1_000)} s`;
    for (const warning of pulses.flatMap(({ warnings }) => warnings)) {
      if (!this.#told.has(warning)) this.say(`${age}, warning: ${warning}`);
      this.#told.add(warning);
    }
    if (elapsedMs < this.#dueMs) return;
    this.#dueMs += Math.min(this.#dueMs, LONGEST_SILENCE_MS);
    const tasks = sum(pulses, (pulse) => pulse.tasks);
    const silentMs = Math.max(0, ...alive.map(({ at }) => Date.now() - at));
    const figures = [
      processes === 1 ? '1 process' : `${processes} processes`,
      ...(tasks > 0 ? [counted(tasks, 'task')] : []),
      counted(new Set(alive.flatMap(({ warnings }) => warnings)).size, 'warning'),
      ...(silentMs >= SILENT_MS ? [`a main thread has been silent for ${lasting(silentMs)}`] : []),
    ];
    this.say(`${age}, ${figures.join(', ')}`);
  }

  say(text: string): void {
    if (process.stderr.isTTY) console.error(styleFor(process.stderr)('dim', `forkline doctor: ${plain(text)}`));
  }
}

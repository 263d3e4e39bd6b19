import type { ProcessInfo } from '@forkline/facts';
import { type Excerpt, excerptFrom } from './excerpt.js';
import { type Hang, hangFrom, hangInWords, hangWarning } from './hang.js';
import { ProcessHistory } from './process-history.js';
import { RECORDING_VERSION, type RecordingHeader } from './recording-format.js';
import { counted } from './words.js';

/** A process whose next excerpt is this much overdue is blocked, or gone if there is none. */
const OVERDUE_MS = 2_000;
/** The queries of a page ask for the same moment, and a few tabs for a few. */
const MOST_REPLAYS = 3;
/** A file with more than this is something else, and would take minutes to get through. */
const MOST_DAMAGED_LINES = 10_000;

type State = 'live' | 'blocked' | 'gone';

/** The excerpts of one process, which can be replayed up to any time. */
export class RecordedProcess {
  readonly #excerpts: Excerpt[];
  readonly #intervalMs: number;
  /** The last time that it is known to have been there. A hang may put that long after its last excerpt. */
  readonly to: number;
  /** By the number of excerpts in them. */
  readonly #replays = new Map<number, ProcessHistory>();

  constructor(excerpts: Excerpt[], intervalMs: number, hang?: Hang) {
    this.#excerpts = excerpts.sort((a, b) => a.process.at - b.process.at);
    this.#intervalMs = intervalMs;
    this.to = Math.max(excerpts[excerpts.length - 1].process.at, hang?.at ?? 0);
    if (hang) excerpts.findLast(({ process }) => process.at <= hang.at)?.warnings.unshift(hangWarning(hang));
  }

  get info(): ProcessInfo {
    return this.#excerpts[0].process.info;
  }

  get from(): number {
    return this.#excerpts[0].process.at;
  }

  /** What a monitor would have known of it at that time. `undefined` before its first excerpt. */
  at(time: number): { state: State; history: ProcessHistory } | undefined {
    const count = this.#excerpts.findLastIndex(({ process }) => process.at <= time) + 1;
    if (count === 0) return undefined;
    const history = this.#replays.get(count) ?? this.#replay(count);
    const silentMs = time - history.snapshot.at;
    if (time > this.to + (history.standing.hasExited ? 0 : OVERDUE_MS)) return { state: 'gone', history };
    const hangs = count === this.#excerpts.length && history.snapshot.at < this.to;
    return { state: silentMs > this.#intervalMs + (hangs ? 0 : OVERDUE_MS) ? 'blocked' : 'live', history };
  }

  #replay(count: number): ProcessHistory {
    const history = new ProcessHistory(this.#excerpts[0].process);
    for (const excerpt of this.#excerpts.slice(0, count)) history.merge(excerpt);
    if (this.#replays.size >= MOST_REPLAYS) this.#replays.delete(this.#replays.keys().next().value as number);
    this.#replays.set(count, history);
    return history;
  }
}

export interface Recording {
  /** Oldest first, and at least one. */
  processes: RecordedProcess[];
  from: number;
  to: number;
  /** What could not be read, in sentences. */
  problems: string[];
}

function parsed(line: string): { header?: RecordingHeader; excerpt?: Excerpt; hang?: Hang } {
  try {
    const json = JSON.parse(line);
    if (json.forkline === 'hang') return { hang: hangFrom(json) };
    return json.forkline === 'recording' ? { header: json } : { excerpt: excerptFrom(json) };
  } catch {
    return {};
  }
}

function lineNumberAt(text: string, index: number): number {
  const lineEnd = /\r\n?|\n/g;
  let line = 1;
  while (lineEnd.test(text) && lineEnd.lastIndex <= index) line++;
  return line;
}

/** Reads the files of a recording, in any order. A damaged line costs that line alone. */
export class RecordingReader {
  readonly problems: string[] = [];
  readonly #processes = new Map<string, { excerpts: Excerpt[]; intervalMs: number }>();
  readonly #hangs = new Map<string, Hang>();

  read(name: string, text: string): void {
    const problem = this.#readLines(name, text);
    if (problem) this.problems.push(problem);
  }

  #readLines(name: string, text: string): string | undefined {
    const damaged: RegExpExecArray[] = [];
    let header: RecordingHeader | undefined;
    for (const line of text.matchAll(/\S[^\r\n]*/g)) {
      const read = parsed(line[0].trim());
      // Files that were joined into one have a header each.
      header = read.header ?? header;
      if (!header) return `${name} is not a Forkline recording: its first line is not the header of one.`;
      if (header.version !== RECORDING_VERSION) {
        return (
          `${name} is a recording of version ${JSON.stringify(header.version)}, and this release of Forkline reads ` +
          `only version ${RECORDING_VERSION}. Upgrade Forkline to open it.`
        );
      }
      if (read.excerpt) this.#add(read.excerpt, Number(header.intervalMs) || 0);
      else if (read.hang) this.#hangs.set(read.hang.bootId, read.hang);
      else if (!read.header) damaged.push(line);
      if (damaged.length > MOST_DAMAGED_LINES)
        return `${name} has more than ${counted(MOST_DAMAGED_LINES, 'damaged line')}, and was read no further.`;
    }
    if (!header) return `${name} is empty.`;
    if (damaged.length === 0) return undefined;
    const [first] = damaged;
    return first.index + first[0].length === text.length
      ? `The last line of ${name} is cut short, as by a crash or a full disk, and was skipped.`
      : `${name} has ${counted(damaged.length, 'damaged line')}, from line ${lineNumberAt(text, first.index)} on. The rest was read.`;
  }

  /** `undefined` if nothing could be read. */
  finish(): Recording | undefined {
    for (const [bootId, hang] of this.#hangs) {
      if (!this.#processes.has(bootId))
        this.problems.push(`A process hung with no history on disk. ${hangInWords(hang)}`);
    }
    const processes = [...this.#processes]
      .map(([bootId, { excerpts, intervalMs }]) => new RecordedProcess(excerpts, intervalMs, this.#hangs.get(bootId)))
      .sort((a, b) => a.from - b.from);
    if (processes.length === 0) return undefined;
    const to = processes.reduce((latest, process) => Math.max(latest, process.to), 0);
    return { processes, from: processes[0].from, to, problems: this.problems };
  }

  #add(excerpt: Excerpt, intervalMs: number): void {
    const { bootId } = excerpt.process.info;
    const process = this.#processes.get(bootId) ?? { excerpts: [], intervalMs };
    process.excerpts.push(excerpt);
    this.#processes.set(bootId, process);
  }
}

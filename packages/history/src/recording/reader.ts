import {
  DEFAULT_EXECUTOR_SAMPLE,
  DEFAULT_PROCESS,
  orNull,
  type ProcessInfo,
  type SettledTask,
  type Stamped,
  withDefaults,
} from '@forkline/facts';
import { DEFAULT_EXCERPT, type Excerpt, excerptFrom } from '../excerpt.js';
import { stepFrom } from '../step.js';
import { counted } from '../words.js';
import { withChanges } from './changes.js';
import { eventsIn, RECORDING_VERSIONS, type RecordedEvents, type RecordingHeader, stateIn } from './format.js';
import { type Hang, hangFrom } from './hang.js';
import { type Meter, TooLarge } from './meter.js';

/** A file with more than this is something else, and would take minutes to get through. */
const MOST_DAMAGED_LINES = 10_000;

const { snapshot, tasks: DEFAULT_TASKS, ...DEFAULT_EXECUTOR_EVENTS } = DEFAULT_EXECUTOR_SAMPLE;
const DEFAULT_EVENTS = {
  heaps: DEFAULT_EXCERPT.heaps,
  incidents: DEFAULT_EXCERPT.incidents,
  executors: [{ ...DEFAULT_EXECUTOR_EVENTS, id: 0, name: '', last: orNull(snapshot), steps: [{}] }],
};

export interface StateLine {
  readonly at: number;
  /** The time of the one before it on its track, where the file says. */
  readonly afterAt: number | undefined;
  readonly intervalMs: number;
  /** A `RecordedState`, which may lack fields and shares parts with others. Few are ever looked at. */
  readonly state: unknown;
}

/** Some of what is recorded of one process. Any of it may also be elsewhere. */
export interface Contents {
  info?: ProcessInfo;
  readonly states: StateLine[];
  readonly events: RecordedEvents[];
  readonly tasks: { of: number; tasks: Stamped<SettledTask>[] }[];
  hang?: Hang;
}

export function noContents(): Contents {
  return { states: [], events: [], tasks: [] };
}

/** Adds an excerpt to `contents`, and returns that. */
export function withExcerpt(contents: Contents, excerpt: Excerpt, intervalMs: number): Contents {
  contents.info = excerpt.process.info;
  contents.states.push({ at: excerpt.process.at, afterAt: undefined, intervalMs, state: stateIn(excerpt) });
  contents.events.push(eventsIn(excerpt));
  for (const { snapshot, tasks } of excerpt.executors) contents.tasks.push({ of: snapshot.id, tasks });
  return contents;
}

/** Where a reader is in a file. */
interface Place {
  header: RecordingHeader;
  /** In version 2: the process that the header names, and the last state if no line since has been damaged. */
  contents?: Contents;
  last?: StateLine;
}

function lineNumberAt(text: string, index: number): number {
  const lineEnd = /\r\n?|\n/g;
  let line = 1;
  while (lineEnd.test(text) && lineEnd.lastIndex <= index) line++;
  return line;
}

/** Reads the files of a recording, of either version and in any order. */
export class RecordingReader {
  /** By `bootId`. */
  readonly processes = new Map<string, Contents>();
  readonly #meter: Meter;

  constructor(meter: Meter) {
    this.#meter = meter;
  }

  /**
   * Reads the header and the lines that are wanted, and yields after each, so that the caller can pause. Returns what
   * was wrong with the file. If the meter runs out it throws, and what it has read stays.
   */
  *read(name: string, text: string, isWanted = (_line: string) => true): Generator<void, string | undefined> {
    let place: Place | undefined;
    let firstDamaged: RegExpExecArray | undefined;
    let damaged = 0;
    for (const line of text.matchAll(/\S[^\r\n]*/g)) {
      if (place && !isWanted(line[0])) continue;
      try {
        const json = this.#meter.parse(line[0].trim()) as Record<string, unknown>;
        // Files that were joined into one have a header each.
        if (json.forkline === 'recording') place = this.#begin(json as never);
        else if (place) this.#take(json, place);
      } catch (error) {
        if (error instanceof TooLarge) throw error;
        if (place) place.last = undefined;
        firstDamaged ??= line;
        damaged++;
      }
      if (!place) return `${name} is not a Forkline recording: its first line is not the header of one.`;
      if (!RECORDING_VERSIONS.includes(place.header.version)) {
        return (
          `${name} is a recording of version ${JSON.stringify(place.header.version)}, and this release of Forkline ` +
          `reads only versions ${RECORDING_VERSIONS.join(' and ')}. Upgrade Forkline to open it.`
        );
      }
      if (damaged > MOST_DAMAGED_LINES)
        return `${name} has more than ${counted(MOST_DAMAGED_LINES, 'damaged line')}, and was read no further.`;
      yield;
    }
    if (!place) return `${name} is empty.`;
    if (!firstDamaged) return undefined;
    return firstDamaged.index + firstDamaged[0].length === text.length
      ? `The last line of ${name} is cut short, as by a crash or a full disk, and was skipped.`
      : `${name} has ${counted(damaged, 'damaged line')}, from line ${lineNumberAt(text, firstDamaged.index)} on. The rest was read.`;
  }

  #begin(header: RecordingHeader): Place {
    const info = header.version === 2 ? withDefaults(header.info, DEFAULT_PROCESS.info, this.#meter.onFill) : undefined;
    return { header, contents: info?.bootId ? Object.assign(this.#contentsOf(info.bootId), { info }) : undefined };
  }

  /** Throws if the line is damaged. */
  #take(json: Record<string, unknown>, place: Place): void {
    const { onFill } = this.#meter;
    const { header, contents, last } = place;
    const intervalMs = Number(header.intervalMs) || 0;
    if (json.forkline === 'hang') {
      const hang = hangFrom(json, onFill);
      this.#contentsOf(hang.bootId).hang = hang;
    } else if (!contents) {
      const excerpt = excerptFrom(json, onFill) as Excerpt;
      withExcerpt(this.#contentsOf(excerpt.process.info.bootId), excerpt, intervalMs);
    } else if (json.tasks) {
      contents.tasks.push({ of: Number(json.of), tasks: withDefaults(json.tasks, DEFAULT_TASKS, onFill) });
    } else if (json.events) {
      const events = withDefaults(json.events, DEFAULT_EVENTS, onFill);
      const executors = events.executors.map(({ last, steps, ...rest }) => {
        return { ...rest, last: last ?? undefined, steps: steps.map((step) => stepFrom(step, onFill)) };
      });
      contents.events.push({ ...events, executors });
    } else {
      const state = json.state ?? withChanges(last?.state, json.changes, this.#meter);
      const { at } = (state as Excerpt).process;
      if (typeof at !== 'number' || at <= 0) throw new TypeError('It has no time.');
      place.last = { at, afterAt: last?.at ?? (Number(header.afterAt) || at), intervalMs, state };
      contents.states.push(place.last);
    }
  }

  #contentsOf(bootId: string): Contents {
    const contents = this.processes.get(bootId) ?? noContents();
    this.processes.set(bootId, contents);
    return contents;
  }
}

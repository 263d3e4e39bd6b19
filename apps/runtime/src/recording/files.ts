// The names of the recorder's files, which say enough that few have to be opened.
import { TRACKS, type Track } from '@forkline/history';

const NAME =
  /^forkline-(\d{4})(\d\d)(\d\dT\d\d)(\d\d)(\d\d)(\d{3})Z-(\d+-\w{8})-(\w+)-(\d+)(-warning)?\.jsonl(?:\.gz)?$/;
/** As releases up to 0.2.0 named theirs. */
const VERSION_1_NAME = /^forkline-\d{8}T\d{9}Z-\d+-\w+\.jsonl$/;

export interface FileName {
  /** The time of its first state. */
  readonly from: number;
  /** The same in all the files that one recorder writes of one process. */
  readonly source: string;
  /** None for the note of a hang. */
  readonly track: Track | undefined;
  /** Counts the files of its source. */
  readonly number: number;
  /** Whether it begins with a new warning. */
  readonly hasWarning: boolean;
}

export function nameOf({ from, source, track, number, hasWarning }: FileName): string {
  const time = new Date(from).toISOString().replace(/[-:.]/g, '');
  const stem = `forkline-${time}-${source}-${track?.name ?? 'hang'}-${number}${hasWarning ? '-warning' : ''}`;
  return `${stem}.jsonl${track ? '.gz' : ''}`;
}

/** `undefined` for a name that the recorder does not give. */
export function parseName(name: string): FileName | undefined {
  const [, year, month, dayAndHour, minute, second, ms, source, kind, number, warning] = NAME.exec(name) ?? [];
  const from = Date.parse(`${year}-${month}-${dayAndHour}:${minute}:${second}.${ms}Z`);
  const track = TRACKS.find((it) => it.name === kind);
  if (!from || (track ? !name.endsWith('.gz') : kind !== 'hang')) return undefined;
  return { from, source, track, number: Number(number), hasWarning: warning !== undefined };
}

export function isVersion1Name(name: string): boolean {
  return VERSION_1_NAME.test(name);
}

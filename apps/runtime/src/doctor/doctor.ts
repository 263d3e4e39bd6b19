// `forkline doctor`. A program is watched by having it record itself, so one report serves a run and a recording.
import { accessSync, constants, existsSync, mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { type Totals, totalsOf } from '@forkline/history';
import { messageOf } from '../api/refusals.js';
import type { DoctorFlags } from '../commands/doctor-command.js';
import type { Member } from '../processes/scope.js';
import { readRecording } from '../recording/read.js';
import type { RecordingView } from '../views/index.js';
import { comparedWith } from './baseline.js';
import { type Ending, runProgram } from './program.js';
import { type Report, reportOf } from './report.js';
import { reportText } from './report-text.js';

/** The rules that need time to be sure take about this long. */
const SHORT_RUN_MS = 10_000;

/** With `bootIds`, only of those processes: a folder may hold earlier runs. */
async function read(path: string, bootIds?: string[]): Promise<{ members: readonly Member[] } & RecordingView> {
  const { processes: all, archive, to, problems } = await readRecording(path);
  const processes = all.filter(({ info }) => bootIds?.includes(info.bootId) ?? true);
  const members = await archive.members(processes, { at: to, reachMs: Infinity });
  return { members, from: processes[0].from, to, problems: problems() };
}

const totalsIn = (members: readonly Member[]): Totals => totalsOf(members.map(({ history }) => history));

async function baselineFrom(path: string): Promise<Totals> {
  try {
    return totalsIn((await read(path)).members);
  } catch (cause) {
    throw new Error(`--baseline needs a recording. ${messageOf(cause)}`, { cause });
  }
}

async function reportFrom(path: string, ending: Ending | null, baseline?: Totals, bootIds?: string[]): Promise<Report> {
  const { members, ...recording } = await read(path, bootIds);
  return { ...reportOf(members, recording, ending), ...(baseline && comparedWith(baseline, totalsIn(members))) };
}

function makeRecordDir(dir: string): void {
  try {
    mkdirSync(dir, { recursive: true, mode: 0o700 });
    accessSync(dir, constants.W_OK);
  } catch (cause) {
    throw new Error(`--record needs a folder that can be written: ${messageOf(cause)}`, { cause });
  }
}

async function examine(command: string[], flags: DoctorFlags, baseline?: Totals): Promise<Report> {
  const pulseDir = mkdtempSync(join(tmpdir(), 'forkline-doctor-'));
  try {
    const recordDir = resolve(flags.record ?? join(pulseDir, 'recording'));
    makeRecordDir(recordDir);
    const options = { pulseDir, recordDir, forMs: flags.for, keepsStdout: flags.json === true };
    const { bootIds, ...ending } = await runProgram(command, options);
    if (bootIds.length === 0) {
      throw new Error(
        `Nothing was watched: ${command.join(' ')} ${ending.exitCode ? `exited with status ${ending.exitCode} and ` : ''}` +
          'started no Node program that NODE_OPTIONS reached. A script that sets NODE_OPTIONS must keep what is in it.',
      );
    }
    const report = await reportFrom(recordDir, ending, baseline, bootIds);
    if (report.warnings.length === 0 && !report.program?.failed && report.to - report.from < SHORT_RUN_MS) {
      report.notes.push('That was a short run. Most warnings need 10 to 25 s under load to show.');
    }
    if (flags.record) report.notes.push(`To see it on the dashboard: npx forkline open ${flags.record}`);
    return report;
  } finally {
    rmSync(pulseDir, { recursive: true, force: true });
  }
}

async function review(path: string, flags: DoctorFlags, baseline?: Totals): Promise<Report> {
  if (/\.[cm]?[jt]sx?$/.test(path) && existsSync(path)) {
    throw new Error(`${path} is no recording. To run it: forkline doctor -- node ${path}`);
  }
  if (flags.for !== undefined || flags.record !== undefined) {
    throw new Error('--for and --record are for a command, which comes after --, as in: forkline doctor -- npm start');
  }
  return reportFrom(path, null, baseline);
}

/** Prints the report on a command or on the path of a recording. Resolves to the exit status. */
export async function doctor(target: string[] | string, flags: DoctorFlags): Promise<number> {
  // First, so that a wrong path does not cost a run.
  const baseline = flags.baseline === undefined ? undefined : await baselineFrom(flags.baseline);
  const report = await (Array.isArray(target) ? examine(target, flags, baseline) : review(target, flags, baseline));
  console.log(
    flags.json ? JSON.stringify(report) : `${report.program ? '\n' : ''}${reportText(report, process.stdout)}`,
  );
  return report.program?.failed ? 2 : Math.sign(report.warnings.length + (report.regressions?.length ?? 0));
}

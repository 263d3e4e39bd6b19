// `forkline doctor`. A program is watched by having it record itself, so one report serves a run and a recording.
import { accessSync, constants, existsSync, mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { messageOf } from '../api/refusals.js';
import type { DoctorFlags } from '../commands/doctor-command.js';
import { recordedProcesses } from '../processes/recorded-processes.js';
import { readRecording } from '../recording/read.js';
import { type Ending, runProgram } from './program.js';
import { type Report, reportOf } from './report.js';
import { reportText } from './report-text.js';

/** The rules that need time to be sure take about this long. */
const SHORT_RUN_MS = 10_000;

/** With `bootIds`, only of those processes: a folder may hold earlier runs. */
async function reportFrom(path: string, ending: Ending | null, bootIds?: string[]): Promise<Report> {
  const recording = readRecording(path);
  const processes = recording.processes.filter(({ info }) => bootIds?.includes(info.bootId) ?? true);
  const ofRun = { ...recording, processes, from: processes[0].from };
  return reportOf(recordedProcesses(ofRun).moment().members, ofRun, ending);
}

function makeRecordDir(dir: string): void {
  try {
    mkdirSync(dir, { recursive: true, mode: 0o700 });
    accessSync(dir, constants.W_OK);
  } catch (cause) {
    throw new Error(`--record needs a folder that can be written: ${messageOf(cause)}`, { cause });
  }
}

async function examine(command: string[], flags: DoctorFlags): Promise<Report> {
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
    const report = await reportFrom(recordDir, ending, bootIds);
    if (report.warnings.length === 0 && !report.program?.failed && report.to - report.from < SHORT_RUN_MS) {
      report.notes.push('That was a short run. Most warnings need 10 to 25 s under load to show.');
    }
    if (flags.record) report.notes.push(`To see it on the dashboard: npx forkline open ${flags.record}`);
    return report;
  } finally {
    rmSync(pulseDir, { recursive: true, force: true });
  }
}

async function review(path: string, flags: DoctorFlags): Promise<Report> {
  if (/\.[cm]?[jt]sx?$/.test(path) && existsSync(path)) {
    throw new Error(`${path} is no recording. To run it: forkline doctor -- node ${path}`);
  }
  if (flags.for !== undefined || flags.record !== undefined) {
    throw new Error('--for and --record are for a command, which comes after --, as in: forkline doctor -- npm start');
  }
  return reportFrom(path, null);
}

/** Prints the report on a command or on the path of a recording. Resolves to the exit status. */
export async function doctor(target: string[] | string, flags: DoctorFlags): Promise<number> {
  const report = await (Array.isArray(target) ? examine(target, flags) : review(target, flags));
  console.log(
    flags.json ? JSON.stringify(report) : `${report.program ? '\n' : ''}${reportText(report, process.stdout)}`,
  );
  return report.program?.failed ? 2 : Math.sign(report.warnings.length);
}

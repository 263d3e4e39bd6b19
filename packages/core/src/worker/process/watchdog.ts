// The entry point of a child's second thread, which goes on while a task holds the first. It loads little, as every child
// starts one.
import type { Session } from 'node:inspector';
import { Socket } from 'node:net';
import { clearInterval, setImmediate, setInterval } from 'node:timers';
import { parentPort } from 'node:worker_threads';
import { killOwnTree } from '../../support/process-tree.js';
import { Fd, type FloodNews, type FromWatchdog, jsonLines, type ToWatchdog } from '../../transport/pipes/messages.js';
import { ReportCell } from '../../transport/report-cell.js';

const EVERY_MS = { usage: 500, limit: 10, report: 10 };

const pool = new Socket({ fd: Fd.Watchdog });
const sessions = new Map<number, Session>();
/** By ticket, the timers of the tasks that report in a flood. */
const floods = new Map<number, NodeJS.Timeout>();

function tell(message: FromWatchdog): void {
  pool.write(`${JSON.stringify(message)}\n`);
}

/** A pool that has stopped reading gets only the latest, later. */
function isHeard(): boolean {
  return pool.writableLength === 0;
}

function tellUsage(): void {
  const { user, system } = process.cpuUsage();
  if (isHeard()) tell({ type: 'usage', rssBytes: process.memoryUsage.rss(), cpuMs: (user + system) / 1000 });
}

function tellReport(ticket: number, cell: ReportCell): void {
  const report = isHeard() && cell.read();
  if (!report) return;
  const base64 = Buffer.from(cell.buffer, report.byteOffset, cell.reportBytes).toString('base64');
  tell({ type: 'flood-report', ticket, time: report.time, base64 });
}

function checkLimit(maxRssBytes: number): void {
  const rssBytes = process.memoryUsage.rss();
  if (rssBytes <= maxRssBytes) return;
  tell({ type: 'overgrown', rssBytes });
  killOwnTree();
}

function sessionOf(id: number): Session {
  const known = sessions.get(id);
  if (known) return known;
  const session = new (process.getBuiltinModule('node:inspector').Session)();
  session.connectToMainThread();
  sessions.set(id, session);
  return session;
}

function inspect({ session, id, method, params }: Extract<ToWatchdog, { type: 'inspect' }>): void {
  // Node delivers a reply as an interrupt, in the middle of other code.
  const answer = (error: Error | null, result?: object): void => {
    const reply = error ? { error: { message: error.message } } : { result };
    setImmediate(tell, { type: 'inspected', id, reply });
  };
  try {
    sessionOf(session).post(method, params, answer);
  } catch (error) {
    answer(error as Error);
  }
}

function obey(message: ToWatchdog): void {
  if (message.type === 'limit') {
    setInterval(checkLimit, EVERY_MS.limit, message.maxRssBytes);
  } else if (message.type === 'inspect') {
    inspect(message);
  } else {
    sessions.get(message.session)?.disconnect();
    sessions.delete(message.session);
  }
}

// The system closes the other end however the parent dies.
pool.on('error', killOwnTree).on('end', killOwnTree).on('data', jsonLines(obey));
parentPort?.on('message', ({ ticket, cell }: FloodNews) => {
  clearInterval(floods.get(ticket));
  if (cell) floods.set(ticket, setInterval(tellReport, EVERY_MS.report, ticket, new ReportCell(cell)));
  else floods.delete(ticket);
});
tellUsage();
setInterval(tellUsage, EVERY_MS.usage);

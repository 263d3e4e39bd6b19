// Code that runs on the inspected thread, on top of whatever it is doing. It is text, so that no bundler rewrites it.
import type { Call } from './protocol.js';

/** The script name of what {@link evaluation} runs. */
export const EVALUATION_URL = 'forkline:inspect';

/** The parameters of a `Runtime.evaluate` that gives the value of `source` as JSON. */
export function evaluation(source: string): object {
  return { expression: `JSON.stringify(${source})\n//# sourceURL=${EVALUATION_URL}`, silent: true };
}

/** A position in a script. Lines and columns count from 1. */
export interface Site {
  readonly functionName: string;
  readonly url: string;
  readonly line: number;
  readonly column: number;
}

const MOST_FRAMES = 200;

/**
 * Gives `Site[]`: its own stack trace is the answer. The debugger would pause the thread, throw away its optimised
 * code, and stop at `debugger` statements. A built-in function is named with its type, as in `JSON.stringify`.
 * A termination skips its `finally`, so its hook carries what it replaced, and the next run puts that back.
 * V8 calls no hook while the thread is formatting another error's stack, and then gives text.
 */
export const CALL_SITES = `(() => {
  const { prepareStackTrace, stackTraceLimit } = Error.prepareStackTrace?.forklineReplaced ?? Error;
  const holder = {};
  let sites;
  try {
    const forklineReplaced = { prepareStackTrace, stackTraceLimit };
    Error.prepareStackTrace = Object.assign((_, callSites) => callSites, { forklineReplaced });
    Error.stackTraceLimit = ${MOST_FRAMES + 2};
    Error.captureStackTrace(holder);
    sites = holder.stack;
  } finally {
    Error.stackTraceLimit = stackTraceLimit;
    Error.prepareStackTrace = prepareStackTrace;
  }
  if (typeof sites === 'string') {
    return sites.split('\\n').slice(1).map((text) => {
      const [, name = '', place = ''] = /^ +at (?:async )?(?:(.*?) \\()?(.*?)\\)?$/.exec(text) ?? [];
      const [, url = '', line = 0, column = 0] = /^(.*):(\\d+):(\\d+)$/.exec(place) ?? [];
      return { functionName: url ? name.replace(/^\\w+\\./, '') : name, url, line: Number(line), column: Number(column) };
    });
  }
  return sites.map((site) => {
    const url = site.getScriptNameOrSourceURL() ?? '';
    const name = site.getFunctionName() ?? site.getMethodName() ?? '';
    const owner = url === '' && name !== '' && !site.isEval() && !site.isToplevel() ? site.getTypeName() : null;
    return {
      functionName: owner ? owner + '.' + name : name,
      url,
      line: site.getLineNumber() ?? 0,
      column: site.getColumnNumber() ?? 0,
    };
  });
})()`;

export function stackCall(threadId: number): Call {
  return { threadId, method: 'Runtime.evaluate', params: evaluation(CALL_SITES) };
}

/** Gives `sites` as they are in the sources. Only the thread that loaded a script has its source map. */
export function originsOf(sites: readonly Site[]): string {
  return `${JSON.stringify(sites)}.map((site) => {
    const { findSourceMap } = process.getBuiltinModule('node:module');
    const origin = site.url && site.line ? findSourceMap(site.url)?.findOrigin(site.line, site.column) : undefined;
    return origin?.fileName ? { ...site, url: origin.fileName, line: origin.lineNumber, column: origin.columnNumber } : site;
  })`;
}

export interface OpenResources {
  /** Node's names for what keeps the thread's event loop alive, one for each. */
  readonly kinds: string[];
  /** The far ends of its sockets. */
  readonly peers: string[];
  /** The programs that it has started. */
  readonly programs: string[];
}

/** Gives `OpenResources`. */
export const OPEN_RESOURCES = `(() => {
  const handles = process._getActiveHandles?.() ?? [];
  return {
    kinds: process.getActiveResourcesInfo(),
    peers: handles.filter((handle) => handle.remotePort).map((socket) => socket.remoteAddress + ':' + socket.remotePort),
    programs: handles.filter((handle) => handle.spawnfile).map((child) => child.spawnfile),
  };
})()`;

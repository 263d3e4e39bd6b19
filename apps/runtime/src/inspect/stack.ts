import type { StackFrameView } from '../views/index.js';
import { EVALUATION_URL, ThreadSession } from './thread-session.js';

const MOST_FRAMES = 200;

/**
 * Runs on the thread, on top of whatever it is doing, so its own stack trace is the answer. The debugger would pause
 * the thread, throw away its optimised code, and never get a turn inside a runaway regular expression.
 */
const CAPTURE = `(() => {
  const { prepareStackTrace, stackTraceLimit } = Error;
  const holder = {};
  let sites;
  try {
    Error.stackTraceLimit = ${MOST_FRAMES + 2};
    Error.prepareStackTrace = (_, callSites) => callSites;
    Error.captureStackTrace(holder);
    sites = holder.stack;
  } finally {
    Error.prepareStackTrace = prepareStackTrace;
    Error.stackTraceLimit = stackTraceLimit;
  }
  const { findSourceMap } = process.getBuiltinModule('node:module');
  return sites.map((site) => {
    const url = site.getScriptNameOrSourceURL() ?? '';
    const line = site.getLineNumber() ?? 0;
    const column = site.getColumnNumber() ?? 0;
    const origin = url && line ? findSourceMap(url)?.findOrigin(line, column) : undefined;
    return {
      functionName: site.getFunctionName() ?? site.getMethodName() ?? '',
      url: origin?.fileName ?? url,
      line: origin?.lineNumber ?? line,
      column: origin?.columnNumber ?? column,
    };
  });
})()`;

/** What the thread is running now, innermost call first. The stack of a thread that waits for events is empty. */
export async function threadStack(threadId: number): Promise<StackFrameView[]> {
  const frames = await ThreadSession.use(threadId, (thread) => thread.evaluate<StackFrameView[]>(CAPTURE));
  return frames.filter((frame) => frame.url !== EVALUATION_URL);
}

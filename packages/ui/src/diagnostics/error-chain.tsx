import type { ReactNode } from 'react';
import { Tag } from '../layout/figures';
import { plural } from '../text/format';
import { FoldedFrames } from './folded-frames';
import { isOwnCode, shortenPaths } from './own-code';

export interface ShownError {
  name: string;
  message: string;
  code: string | null;
  stack: string | null;
  cause: ShownError | null;
}

/** An error with its stack, and below it each of its causes. */
export function ErrorChain({ error, isCause }: { error: ShownError; isCause?: boolean }): ReactNode {
  const { name, message, code, stack, cause } = error;
  // A stack begins by repeating the name and message.
  const frames = stack?.slice(Math.max(0, stack.search(/^\s+at /m))).split('\n');
  return (
    <>
      <div className="wrap-anywhere rounded-md border-bad border-l-2 bg-raised px-3 py-2">
        <p className="whitespace-pre-wrap">
          {isCause && <span className="text-muted">Caused by </span>}
          <span className="font-semibold text-bad">{name}</span>: {message} {code && <Tag>{code}</Tag>}
        </p>
        {frames && (
          <ol className="mt-1 font-mono text-xs">
            <FoldedFrames frames={frames} isOwn={isOwnCode} summary={({ length }) => plural(length, 'library frame')}>
              {(line) => (
                <p className={`pl-4 -indent-4 ${isOwnCode(line) ? '' : 'text-muted'}`}>{shortenPaths(line)}</p>
              )}
            </FoldedFrames>
          </ol>
        )}
      </div>
      {cause && <ErrorChain error={cause} isCause />}
    </>
  );
}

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
  /** A watched monitor of an earlier release gives none of these. */
  properties?: Record<string, string>;
  errors?: ShownError[];
  moreErrors?: number;
}

/** An error with its stack, and below it the errors that it aggregates and each of its causes. */
export function ErrorChain({ error, isCause }: { error: ShownError; isCause?: boolean }): ReactNode {
  const { name, message, code, stack, cause, properties = {}, errors = [], moreErrors = 0 } = error;
  // A stack begins by repeating the name and message.
  const frames = stack?.slice(Math.max(0, stack.search(/^\s+at /m))).split('\n');
  return (
    <>
      <div className="wrap-anywhere rounded-md border-bad border-l-2 bg-raised px-3 py-2">
        <p className="whitespace-pre-wrap">
          {isCause && <span className="text-muted">Caused by </span>}
          <span className="font-semibold text-bad">{name}</span>: {message} {code && <Tag>{code}</Tag>}
        </p>
        {Object.entries(properties).map(([key, value]) => (
          <p key={key} className="whitespace-pre-wrap font-mono text-xs">
            <span className="text-muted">{key}:</span> {value}
          </p>
        ))}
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
      {errors.length + moreErrors > 0 && (
        <ol aria-label="Its errors" className="flex flex-col gap-2 pl-4">
          {errors.map((each, index) => (
            // biome-ignore lint/suspicious/noArrayIndexKey: they never move
            <li key={index} className="flex flex-col gap-2">
              <ErrorChain error={each} />
            </li>
          ))}
          {moreErrors > 0 && <li className="text-muted text-sm">{plural(moreErrors, 'more error')} not kept</li>}
        </ol>
      )}
      {cause && <ErrorChain error={cause} isCause />}
    </>
  );
}

import { Button, formatMoment, LevelIcon, Notice, plural, Tag, useTheme } from '@forkline/ui';
import { useMutation, useQuery } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { api, explain, refusalOf } from '../data/api';
import { frameOnShow, useFeed, useFrame } from '../data/feed';
import { useTarget } from '../data/processes';
import { ACT_ONCE, useReadOnly, useSession } from '../data/session';
import { useScope, useUrl } from '../data/url';
import { useWindow } from '../shared/choices';
import { levelOf } from '../shared/health';
import { PageLink } from '../shared/links';
import { MomentField } from './moment-field';
import { ProcessNotice, ProcessPicker } from './process-picker';
import { RecordingBar } from './recording-bar';
import { chooseTheme } from './theme';

interface PageProps {
  title: string;
  /** How far back the page looks, if not as far as the window of its charts. */
  windowMs?: number;
  children: ReactNode;
}

/** The top bar and the column below it. The bar stays in view, so the state of the connection always does. */
export function Page({ title, windowMs, children }: PageProps): ReactNode {
  const { guarded } = useSession();
  const { recording } = useFrame();
  const other = useTheme() === 'dark' ? 'light' : 'dark';
  // Loading the page afresh leaves no figure behind in memory.
  const signOut = useMutation(api.session.signOut.mutationOptions({ onSuccess: () => location.reload() }));
  return (
    <div className="min-w-0">
      <header className="sticky top-0 z-20 border-b bg-page">
        <div className="flex min-h-12 flex-wrap items-center justify-end gap-2 px-3 py-2 sm:gap-3 sm:px-5">
          <h1 className="wrap-anywhere flex-auto font-semibold text-lg">{title}</h1>
          <WarningCount />
          <ProcessPicker />
          <MomentField />
          {recording ? <Tag>Recording</Tag> : <LiveControls />}
          {guarded && <Button onClick={() => signOut.mutate()}>Sign out</Button>}
          <Button
            variant="ghost"
            icon={other === 'dark' ? 'moon' : 'sun'}
            aria-label={`Use the ${other} theme`}
            onClick={() => chooseTheme(other)}
          />
        </div>
        <div className="flex flex-col gap-2 px-3 pb-3 empty:hidden sm:px-5">
          {recording && <RecordingBar recording={recording} />}
          {signOut.error && (
            <Notice level="critical" role="alert" title="Signing out failed, and you are still signed in.">
              {explain(signOut.error)}
            </Notice>
          )}
          <StaleNotice />
        </div>
      </header>
      <main id="content" className="flex flex-col gap-3 p-3 sm:px-5 sm:py-4">
        <ProcessNotice />
        <LeftOutNotice windowMs={windowMs} />
        {children}
      </main>
    </div>
  );
}

function LeftOutNotice({ windowMs }: Pick<PageProps, 'windowMs'>): ReactNode {
  const { at, leftOut } = useFrame();
  const { process } = useScope();
  const [, chartsMs] = useWindow();
  if (!leftOut || process || leftOut.untilAt < at - (windowMs ?? chartsMs)) return null;
  return (
    <Notice level="info" title={`Only the latest ${leftOut.most} processes are counted.`}>
      Those that ended before {formatMoment(leftOut.untilAt)} are left out. Go to an earlier time to see them.
    </Notice>
  );
}

function LiveControls(): ReactNode {
  const url = useUrl();
  const frozen = useScope().at !== undefined;
  const lost = useFeed(({ link }) => link === 'lost');
  const readOnly = useReadOnly(useTarget());
  return (
    <>
      {readOnly && (
        <span title={readOnly} className="flex">
          <Tag>Read-only</Tag>
        </span>
      )}
      <Connection />
      <Button
        icon={frozen ? 'running' : 'pause'}
        variant={frozen ? 'primary' : 'plain'}
        disabled={lost && !frozen}
        {...ACT_ONCE}
        onClick={() => url.set({ at: frozen ? undefined : frameOnShow()?.at })}
      >
        {frozen ? 'Go live' : 'Freeze'}
      </Button>
    </>
  );
}

function WarningCount(): ReactNode {
  const { warnings } = useFrame().health;
  if (warnings.length === 0) return null;
  return (
    <PageLink
      to="/"
      aria-label={plural(warnings.length, 'warning')}
      className="quiet-link flex shrink-0 items-center gap-1.5 text-sm"
    >
      <LevelIcon level={levelOf(warnings)} />
      <span className="max-sm:hidden">{plural(warnings.length, 'warning')}</span>
    </PageLink>
  );
}

const LINKS = {
  open: { dot: 'bg-good', text: 'Live' },
  connecting: { dot: 'bg-muted', text: 'Connecting' },
  lost: { dot: 'bg-bad', text: 'Disconnected' },
};

function Connection(): ReactNode {
  const link = useFeed((feed) => feed.link);
  const { at } = useScope();
  const frozenAt = link !== 'lost' && at;
  const { dot, text } = frozenAt ? { dot: 'bg-accent', text: `Frozen at ${formatMoment(frozenAt)}` } : LINKS[link];
  return (
    <p role="status" className="flex shrink-0 items-center gap-1.5 text-muted text-sm tabular-nums">
      <span className={`size-1.5 rounded-full ${dot}`} />
      {text}
    </p>
  );
}

export function StaleNotice(): ReactNode {
  const since = useFeed(({ link, frame }) => (link === 'lost' ? frame?.at : undefined));
  // A stream cannot say who answered in the monitor's place.
  const { error } = useQuery(api.session.info.queryOptions(undefined, { enabled: false }));
  const refusal = useFeed((feed) => feed.refusal) ?? refusalOf(error);
  if (since === undefined) return null;
  return (
    <Notice level="critical" role="alert" title={`These figures are from ${formatMoment(since)}, and are not live.`}>
      {refusal ??
        'The runtime has stopped, cannot be reached, or has its main thread blocked. This page reconnects by itself.'}
    </Notice>
  );
}

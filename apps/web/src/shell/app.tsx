'use client';

import { threadTitle } from '@forkline/facts/thread-ids';
import { Button, Drawer, Empty, Icon } from '@forkline/ui';
import { QueryClientProvider, useQuery } from '@tanstack/react-query';
import { type ReactNode, useEffect } from 'react';
import { api, isShutOut, queryClient, refusalOf } from '../data/api';
import { startFeed, useFeed } from '../data/feed';
import { useRecordedFrom } from '../data/past';
import { keyIn } from '../data/processes';
import { SessionContext } from '../data/session';
import { useSignIn } from '../data/signing';
import { UrlProvider, useScope, useUrl } from '../data/url';
import { drawerPatch, PageLink } from '../shared/links';
import { TaskDrawer } from '../tasks/task-drawer';
import { ThreadDrawer } from '../threads/thread-drawer';
import { Navigation } from './navigation';
import { SignIn } from './sign-in';

/** Every window learns by itself that its session has ended, even one that shows a recording and asks for nothing else. */
const SESSION_EVERY_MS = 3000;

export function App({ children }: { children: ReactNode }): ReactNode {
  return (
    <QueryClientProvider client={queryClient}>
      <UrlProvider>
        <Gate>{children}</Gate>
      </UrlProvider>
    </QueryClientProvider>
  );
}

/** Lets the pages in once there is a session and a first frame. */
function Gate({ children }: { children: ReactNode }): ReactNode {
  const {
    data: session,
    error,
    errorUpdateCount,
  } = useQuery(
    api.session.info.queryOptions(undefined, {
      refetchInterval: ({ state }) => (state.data ? SESSION_EVERY_MS : 1000),
    }),
  );
  const signing = useSignIn();
  const shutOut = isShutOut(error);
  const signedIn = shutOut ? undefined : session?.signedIn;
  const hasFrame = useFeed(({ frame }) => frame !== undefined);
  const link = useFeed((feed) => feed.link);
  const refusal = useFeed((feed) => feed.refusal) ?? refusalOf(error);
  const { process, at } = useScope();
  useEffect(() => (signedIn ? startFeed({ process, at }) : undefined), [signedIn, process, at]);

  if (session?.signedIn && !shutOut && hasFrame) {
    return (
      <SessionContext value={session}>
        <div data-stale={link === 'open' ? undefined : ''} className="lg:grid lg:grid-cols-[13rem_minmax(0,1fr)]">
          <a href="#content" className="link fixed -top-10 left-2 z-40 rounded-md bg-panel px-3 py-2 focus:top-2">
            Skip to content
          </a>
          <Navigation />
          {children}
          <Drawers />
        </div>
      </SessionContext>
    );
  }
  return (
    <main className="mx-auto flex min-h-dvh max-w-sm flex-col justify-center gap-4 p-4">
      <h1 className="flex items-center justify-center gap-2 font-semibold text-lg">
        <Icon name="logo" size={22} color="var(--accent)" /> Forkline
      </h1>
      {shutOut ? (
        <>
          <Empty title="You have no access to this monitor">{refusalOf(error)}</Empty>
          <Button variant="primary" onClick={() => location.reload()}>
            Reload
          </Button>
        </>
      ) : signedIn === false ? (
        <SignIn {...signing} />
      ) : link === 'lost' || errorUpdateCount > 0 ? (
        <Empty title="No live data from the runtime">
          {refusal ?? 'Check that it is running, and that no proxy buffers its stream. This page keeps trying.'}{' '}
          {(process || at !== undefined) && (
            <PageLink to="/" filters={{ process: undefined, at: undefined }}>
              {at === undefined ? 'See all processes' : 'See the latest figures'}
            </PageLink>
          )}
        </Empty>
      ) : (
        <Empty title="Connecting to the runtime…" />
      )}
    </main>
  );
}

/** A task or a thread opens over whichever page led to it. */
function Drawers(): ReactNode {
  const url = useUrl();
  const [task, thread] = [url.get('task'), url.get('thread')];
  const process = url.get('in') ?? url.get('process');
  const props = { process, onClose: () => url.set(drawerPatch({})) };
  const boot = url.get('boot') ?? '';
  const isKnown = useFeed(({ frame }) => frame?.processes.some(({ bootId }) => bootId.startsWith(boot)));
  const isRecorded = useRecordedFrom() !== undefined;
  if (task && !isKnown && isRecorded) return <TaskDrawer key={keyIn(boot, task)} id={task} {...props} process={boot} />;
  if ((task || thread) && !isKnown) {
    return (
      <Drawer title={task ? `Task ${task}` : threadTitle(Number(thread))} onClose={props.onClose}>
        <Empty title="Its process is not among those on show">
          The link is from before a restart, or from another moment. The same id means something else here.
        </Empty>
      </Drawer>
    );
  }
  if (task) return <TaskDrawer key={keyIn(process, task)} id={task} {...props} />;
  return thread && <ThreadDrawer key={keyIn(process, thread)} threadId={Number(thread)} {...props} />;
}

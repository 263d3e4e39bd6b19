// The live frames, as a store for React.
import type { Frame } from '@forkline/runtime/views/index';
import { useSyncExternalStore } from 'react';
import { api, queryClient, refusalOf } from './api';
import { pollFrames } from './scoped-frames';
import { followStream } from './stream';
import type { Scope } from './url';

interface FeedState {
  /** The frame on show: the latest, or that of the moment in the URL. */
  frame?: Frame;
  /** `lost` from a broken or silent stream until the next frame. */
  link: 'connecting' | 'open' | 'lost';
  /** Why it is lost, where the runtime has said. */
  refusal?: string;
}

/** How overdue a frame may be before its figures are marked as stale. */
const PATIENCE_MS = 2500;
const INITIAL: FeedState = { link: 'connecting' };

let state = INITIAL;
let latest: Frame | undefined;
let timer: number | undefined;
const listeners = new Set<() => void>();

function update(change: Partial<FeedState>): void {
  state = { ...state, ...change };
  for (const listener of listeners) listener();
}

/** The stream stays open through a silence, since a blocked runtime goes on where it stopped. */
function expectFrameWithin(ms: number): void {
  clearTimeout(timer);
  timer = window.setTimeout(() => update({ link: 'lost' }), ms + PATIENCE_MS);
}

function onFrame(frame: Frame): void {
  const restarted = latest !== undefined && latest.bootId !== frame.bootId;
  // While two tabs both hold a stream, their frames can cross.
  if (latest && !restarted && frame.at < latest.at && state.link === 'open') return;
  const recovered = state.link === 'lost';
  latest = frame;
  if (frame.recording) clearTimeout(timer);
  else expectFrameWithin(frame.intervalMs);
  update({ link: 'open', refusal: undefined, frame });
  if (restarted) void queryClient.resetQueries();
  else if (recovered) void queryClient.invalidateQueries();
}

function onBreak(error?: unknown): void {
  update({ link: 'lost', refusal: refusalOf(error) });
  // A stream cannot say why it was refused. The session says whether the user has been signed out.
  void queryClient.invalidateQueries(api.session.info.queryFilter(), { cancelRefetch: false });
}

/** Takes the frames of `scope`, while the tab is visible, until the function that it returns is called. */
export function startFeed(scope: Scope): () => void {
  let stopFollowing: (() => void) | undefined;
  const disconnect = (): void => {
    clearTimeout(timer);
    stopFollowing?.();
    stopFollowing = undefined;
  };
  const followVisibility = (): void => {
    disconnect();
    if (document.hidden) {
      update({ link: 'connecting' });
      return;
    }
    expectFrameWithin(0);
    const whole = scope.process === undefined && scope.at === undefined;
    stopFollowing = whole ? followStream({ onFrame, onBreak }) : pollFrames(scope, { onFrame, onBreak });
  };
  latest = undefined;
  followVisibility();
  document.addEventListener('visibilitychange', followVisibility);
  return () => {
    document.removeEventListener('visibilitychange', followVisibility);
    disconnect();
  };
}

/** For a handler of an event, which need not render again with each frame. */
export const frameOnShow = (): Frame | undefined => state.frame;

function subscribe(listener: () => void): () => void {
  listeners.add(listener);
  return () => listeners.delete(listener);
}

/** Renders again only when the selected value changes, so `select` must not build a new object. */
export function useFeed<T>(select: (state: FeedState) => T): T {
  return useSyncExternalStore(
    subscribe,
    () => select(state),
    () => select(INITIAL),
  );
}

/** The frame on show. Pages are mounted only once there is one. */
export function useFrame(): Frame {
  return useFeed(({ frame }) => frame as Frame);
}

// The one live subscription of a tab, as a store for React.
import type { Frame } from '@forkline/runtime/views/index';
import { useSyncExternalStore } from 'react';
import { api, client, queryClient } from './api';

interface FeedState {
  /** The frame on show: the latest, or the one at which the view was frozen. */
  frame?: Frame;
  /** `lost` from a broken or silent stream until the next frame. */
  link: 'connecting' | 'open' | 'lost';
  frozen: boolean;
}

/** How overdue a frame may be before its figures are marked as stale. */
const PATIENCE_MS = 2500;
const RETRY_MS = 1000;
const INITIAL: FeedState = { link: 'connecting', frozen: false };

let state = INITIAL;
let latest: Frame | undefined;
let subscription: { unsubscribe(): void } | undefined;
let timer: number | undefined;
const listeners = new Set<() => void>();

function update(change: Partial<FeedState>): void {
  state = { ...state, ...change };
  for (const listener of listeners) listener();
}

function after(ms: number, action: () => void): void {
  clearTimeout(timer);
  timer = window.setTimeout(action, ms);
}

function disconnect(): void {
  clearTimeout(timer);
  const ended = subscription;
  subscription = undefined;
  ended?.unsubscribe();
}

function connect(): void {
  disconnect();
  after(PATIENCE_MS, onSilence);
  subscription = client.live.subscribe(undefined, {
    onData: onFrame,
    onError: onBreak,
    onComplete: onBreak,
    onConnectionStateChange: ({ error }) => error && onBreak(),
  });
}

function onFrame(frame: Frame): void {
  const restarted = latest !== undefined && latest.bootId !== frame.bootId;
  const recovered = state.link === 'lost';
  latest = frame;
  after(frame.intervalMs + PATIENCE_MS, onSilence);
  const frozen = state.frozen && !restarted;
  update({ link: 'open', frozen, frame: frozen ? state.frame : frame });
  if (restarted) void queryClient.resetQueries();
  else if (recovered && !frozen) void queryClient.invalidateQueries();
}

/** The stream stays open, since a blocked runtime goes on where it stopped; tRPC reports one that has died. */
function onSilence(): void {
  update({ link: 'lost' });
}

function onBreak(): void {
  if (!subscription) return;
  disconnect();
  update({ link: 'lost' });
  // A stream cannot say why it was refused. The session says whether the user has been signed out.
  void queryClient.invalidateQueries(api.session.info.queryFilter(), { cancelRefetch: false });
  after(RETRY_MS, connect);
}

/** A browser allows six connections to a host, so a hidden tab gives its stream up. */
function followVisibility(): void {
  update({ link: 'connecting' });
  if (document.hidden) disconnect();
  else connect();
}

/** Keeps the feed connected until the function that it returns is called. */
export function startFeed(): () => void {
  followVisibility();
  document.addEventListener('visibilitychange', followVisibility);
  return () => {
    document.removeEventListener('visibilitychange', followVisibility);
    disconnect();
  };
}

export function setFrozen(frozen: boolean): void {
  if (frozen === state.frozen) return;
  update({ frozen, frame: latest });
  if (frozen) void queryClient.cancelQueries({ predicate: (query) => query.state.data !== undefined });
  else void queryClient.invalidateQueries();
}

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

// Views and filters live in the query string, so that any view can be reloaded, bookmarked or sent.
import type { Choice } from '@forkline/ui';
import { useSearchParams } from 'next/navigation';
import { createContext, type ReactNode, startTransition, use, useMemo, useOptimistic } from 'react';

/** An empty or undefined value takes its key out of the URL. */
export type UrlPatch = Record<string, string | number | null | undefined>;

interface Url {
  get(key: string): string | undefined;
  /** `push` adds a step to the browser's history, so that Back undoes it. */
  set(patch: UrlPatch, how?: 'push'): void;
  /** The address that `set` would lead to. */
  with(patch: UrlPatch): string;
}

export function href(path: string, patch: UrlPatch, search = ''): string {
  const params = new URLSearchParams(search);
  for (const [key, value] of Object.entries(patch)) {
    if (value == null || value === '') params.delete(key);
    else params.set(key, String(value));
  }
  return params.size > 0 ? `${path}?${params}` : path;
}

const UrlContext = createContext<Url | undefined>(undefined);

export function UrlProvider({ children }: { children: ReactNode }): ReactNode {
  // Next applies a new URL in a transition, which is too late for a field that is being typed in.
  const [search, showSearch] = useOptimistic(useSearchParams().toString());
  const url = useMemo((): Url => {
    const params = new URLSearchParams(search);
    return {
      get: (key) => params.get(key) || undefined,
      with: (patch) => href('', patch, search) || '?',
      set: (patch, how) =>
        startTransition(() => {
          // The address may have changed since this was rendered, as by `goLive`.
          const next = href('', patch, location.search);
          showSearch(next.slice(1));
          history[how === 'push' ? 'pushState' : 'replaceState'](null, '', location.pathname + next);
        }),
    };
  }, [search, showSearch]);
  return <UrlContext value={url}>{children}</UrlContext>;
}

export const useUrl = (): Url => use(UrlContext) as Url;

/** A number in the URL; undefined if it is absent or is no number. */
export function numberIn(url: Url, key: string): number | undefined {
  const value = Number(url.get(key));
  return Number.isFinite(value) && value >= 0 ? value : undefined;
}

/**
 * Which process and which moment the pages show. Every query takes it, and every link keeps it. Without `at` they show
 * the present, or the end of a recording. Freezing is nothing but setting it.
 */
export type Scope = { process?: string; at?: number };

export function useScope(): Scope {
  const url = useUrl();
  return { process: url.get('process'), at: numberIn(url, 'at') };
}

export function goLive(): void {
  const { pathname, search } = location;
  if (new URLSearchParams(search).has('at')) history.replaceState(null, '', href(pathname, { at: undefined }, search));
}

export interface UrlChoice<T extends string> {
  choices: readonly Choice<T>[];
  value: T;
  onChange(value: T): void;
}

/** Props for a control whose choice is kept in the URL. The default, and anything unknown, leaves no trace there. */
export function useUrlChoice<T extends string>(
  key: string,
  choices: readonly Choice<T>[],
  fallback: NoInfer<T>,
): UrlChoice<T> {
  const url = useUrl();
  return {
    choices,
    value: choices.find(({ value }) => value === url.get(key))?.value ?? fallback,
    onChange: (value) => url.set({ [key]: value === fallback ? undefined : value }),
  };
}

import { useSyncExternalStore } from 'react';

export type TaskState =
  'scheduled' | 'queued' | 'running' | 'waiting' | 'succeeded' | 'failed' | 'cancelled' | 'rejected';

/** A colour of theme.css, by the name of its custom property. */
export type Tone =
  | TaskState
  | 'p50'
  | 'p90'
  | 'p99'
  | 'accent'
  | 'good'
  | 'warn'
  | 'bad'
  | 'ink'
  | 'muted'
  | 'line'
  | 'edge'
  | 'panel'
  | 'raised'
  | `name-${number}`;

/** Resolves tones for a canvas, which cannot read custom properties. */
export type Palette = (tone: Tone) => string;

const NAME_TONES = 8;
export const CANVAS_FONT = '11px Inter, ui-sans-serif, system-ui, sans-serif';
/** Dark enough to read on every state and name tone, in both themes. */
export const INK_ON_TONE = '#0c0e12';

export const cssColor = (tone: Tone): string => `var(--${tone})`;

export const tint = (tone: Tone, percent: number): string =>
  `color-mix(in srgb, var(--${tone}) ${percent}%, var(--panel))`;

const nameTones = new Map<string, Tone>();

/** A tone that stays with `name` while the page is open. The first eight names all differ. */
export function toneOfName(name: string): Tone {
  const tone = nameTones.get(name) ?? `name-${nameTones.size % NAME_TONES}`;
  nameTones.set(name, tone);
  return tone;
}

function onThemeChange(notify: () => void): () => void {
  const observer = new MutationObserver(notify);
  observer.observe(document.documentElement, { attributeFilter: ['data-theme'] });
  return () => observer.disconnect();
}

export function useTheme(): 'light' | 'dark' {
  return useSyncExternalStore(
    onThemeChange,
    () => (document.documentElement.dataset.theme === 'dark' ? 'dark' : 'light'),
    () => 'light',
  );
}

function lazyPalette(): Palette {
  const known = new Map<Tone, string>();
  return (tone) => {
    const color = known.get(tone) ?? getComputedStyle(document.documentElement).getPropertyValue(`--${tone}`);
    known.set(tone, color);
    return color;
  };
}

const PALETTES = { light: lazyPalette(), dark: lazyPalette() };

/** The palette's identity changes with the theme, so an effect that depends on it draws again. */
export function usePalette(): Palette {
  const theme = useTheme();
  return PALETTES[theme];
}

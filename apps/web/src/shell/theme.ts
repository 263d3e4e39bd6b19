const KEY = 'forkline.theme.v1';
const PREFERS_DARK = '(prefers-color-scheme: dark)';

/** Runs before the first paint. The theme follows the system until the user picks the other one. */
export const APPLY_THEME_SCRIPT = `{
  const system = matchMedia('${PREFERS_DARK}');
  const apply = () => {
    let chosen;
    try { chosen = localStorage.getItem('${KEY}'); } catch {}
    document.documentElement.dataset.theme = chosen || (system.matches ? 'dark' : 'light');
  };
  system.addEventListener('change', apply);
  apply();
}`;

export function chooseTheme(theme: 'light' | 'dark'): void {
  document.documentElement.dataset.theme = theme;
  try {
    if ((theme === 'dark') === matchMedia(PREFERS_DARK).matches) localStorage.removeItem(KEY);
    else localStorage.setItem(KEY, theme);
  } catch {
    // Where storage is blocked, the choice lasts until the page is loaded again.
  }
}

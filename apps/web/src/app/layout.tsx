import type { Metadata } from 'next';
import { type ReactNode, Suspense } from 'react';
import { App } from '../shell/app';
import { APPLY_THEME_SCRIPT } from '../shell/theme';
import './globals.css';

export const metadata: Metadata = { title: { default: 'Overview · Forkline', template: '%s · Forkline' } };

export default function Layout({ children }: { children: ReactNode }): ReactNode {
  return (
    <html lang="en" suppressHydrationWarning>
      <head>
        <script>{APPLY_THEME_SCRIPT}</script>
      </head>
      <body>
        <noscript>The Forkline dashboard needs JavaScript. The same figures are at /metrics.</noscript>
        <Suspense>
          <App>{children}</App>
        </Suspense>
      </body>
    </html>
  );
}

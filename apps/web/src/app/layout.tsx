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
        {/* The style sheet hides this, so it shows only where the dashboard's files cannot be found. */}
        <p className="hidden">
          The Forkline dashboard looked for its files under “{process.env.BASE_PATH}/”, and did not get them. Set the
          monitor’s basePath to the path at which it is mounted, as the address bar shows it.
        </p>
        <Suspense>
          <App>{children}</App>
        </Suspense>
      </body>
    </html>
  );
}

'use client';

import { Empty } from '@forkline/ui';
import Link from 'next/link';
import type { ReactNode } from 'react';
import { Page } from './page';

export function NotFoundPage(): ReactNode {
  return (
    <Page title="Not found">
      <Empty title="There is no page at this address.">
        <Link href="/" className="link">
          Go to the overview
        </Link>
      </Empty>
    </Page>
  );
}

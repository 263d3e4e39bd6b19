'use client';

import { Empty } from '@forkline/ui';
import type { ReactNode } from 'react';
import { PageLink } from '../shared/links';
import { Page } from './page';

export function NotFoundPage(): ReactNode {
  return (
    <Page title="Not found">
      <Empty title="There is no page at this address.">
        <PageLink to="/">Go to the overview</PageLink>
      </Empty>
    </Page>
  );
}

// The run that this page started last. It is not in the URL: writing that when the answer comes would cancel a click on
// a link that was made meanwhile.
import { createContext, type ReactNode, use, useState } from 'react';

type JustStarted = readonly [key: string | undefined, set: (key: string) => void];

const Context = createContext<JustStarted>([undefined, () => {}]);

export function JustStartedProvider({ children }: { children: ReactNode }): ReactNode {
  return <Context value={useState<string>()}>{children}</Context>;
}

export const useJustStarted = (): JustStarted => use(Context);

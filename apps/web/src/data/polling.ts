import { keepPreviousData } from '@tanstack/react-query';
import { useFeed } from './feed';
import { useScope } from './url';

const QUICKEST_MS = 400;
const BYTES_PER_MS = 90;

/** The wait after a reply of about `bytes`, which holds one query to 90 kB a second however large its replies. */
export const paceFor = (bytes: number): number => Math.max(QUICKEST_MS, bytes / BYTES_PER_MS);

interface Polling {
  refetchInterval: false | ((query: { state: { data: unknown } }) => number);
  placeholderData: typeof keepPreviousData;
}

/** Query options that keep a reply fresh while the view is live, and leave it alone at any other time. */
export function usePolling<Data>(every: number | ((data: Data) => number) = QUICKEST_MS): Polling {
  const { at } = useScope();
  const live = useFeed(({ link, frame }) => link === 'open' && !frame?.recording) && at === undefined;
  const intervalOf = (data: unknown): number => {
    if (typeof every === 'number') return every;
    return data === undefined ? 1000 : every(data as Data);
  };
  return { refetchInterval: live && (({ state }) => intervalOf(state.data)), placeholderData: keepPreviousData };
}

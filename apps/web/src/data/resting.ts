import { useEffect, useEffectEvent, useState } from 'react';

const REST_MS = 150;

/** A value that is being dragged: drawn at once, and given to `onRest`, for the URL and the server, when it rests. */
export function useResting<T>(onRest: (value: T) => void): [T | undefined, (value: T) => void] {
  const [moving, setMoving] = useState<T>();
  const rest = useEffectEvent((value: T): void => {
    onRest(value);
    setMoving(undefined);
  });
  useEffect(() => {
    if (moving === undefined) return;
    const timer = setTimeout(() => rest(moving), REST_MS);
    return () => clearTimeout(timer);
  }, [moving]);
  return [moving, setMoving];
}

import { useMutation } from '@tanstack/react-query';
import { useEffect } from 'react';
import { api, queryClient } from './api';

interface SignIn {
  signIn(token: string): void;
  isPending: boolean;
  error: unknown;
}

/** Signs in with a token that is typed, or that the address brings after `#`. */
export function useSignIn(): SignIn {
  const { mutate, isPending, error } = useMutation(
    api.session.signIn.mutationOptions({
      async onSuccess() {
        // An answer that is under way was asked for without the cookie.
        await queryClient.cancelQueries();
        await queryClient.invalidateQueries();
      },
    }),
  );
  useEffect(() => {
    function followLink(): void {
      const token = new URLSearchParams(location.hash.slice(1)).get('token');
      if (token === null) return;
      // Next would put the token back, unless it is told of the change. It listens once its own effects have run.
      setTimeout(() => history.replaceState(null, '', location.pathname + location.search));
      mutate({ token });
    }
    followLink();
    addEventListener('hashchange', followLink);
    return () => removeEventListener('hashchange', followLink);
  }, [mutate]);
  return { signIn: (token) => mutate({ token }), isPending, error };
}

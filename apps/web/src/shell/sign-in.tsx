import { Button, Panel, TextField } from '@forkline/ui';
import { useMutation } from '@tanstack/react-query';
import { type ReactNode, useState } from 'react';
import { api, explain, queryClient } from '../data/api';

export function SignIn(): ReactNode {
  const [token, setToken] = useState('');
  const signIn = useMutation(api.session.signIn.mutationOptions({ onSuccess: () => queryClient.invalidateQueries() }));
  return (
    <Panel title="Sign in">
      <form
        className="flex flex-col gap-3"
        onSubmit={(event) => {
          event.preventDefault();
          signIn.mutate({ token });
        }}
      >
        <TextField
          label="Token"
          type="password"
          hint="The token that this monitor was started with."
          error={signIn.error ? explain(signIn.error) : undefined}
          value={token}
          onChange={setToken}
        />
        <Button type="submit" variant="primary">
          Sign in
        </Button>
      </form>
    </Panel>
  );
}

import { Button, Panel, TextField } from '@forkline/ui';
import { type ReactNode, useState } from 'react';
import { explain } from '../data/api';

export function SignIn({ signIn, error }: { signIn(token: string): void; error: unknown }): ReactNode {
  const [token, setToken] = useState('');
  return (
    <Panel title="Sign in">
      <form
        className="flex flex-col gap-3"
        onSubmit={(event) => {
          event.preventDefault();
          signIn(token);
        }}
      >
        <TextField
          label="Token"
          type="password"
          hint="The one that this monitor was given, or else what “npx forkline token” prints on its machine."
          error={error ? explain(error) : undefined}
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

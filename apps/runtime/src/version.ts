import { requireLazily } from '@forkline/core/support';

export function packageVersion(): string {
  return requireLazily<{ version: string }>('../package.json').version;
}

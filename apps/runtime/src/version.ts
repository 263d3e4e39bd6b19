import { requireLazily } from '@forkline/core/backend';

export function packageVersion(): string {
  return requireLazily<{ version: string }>('../package.json').version;
}

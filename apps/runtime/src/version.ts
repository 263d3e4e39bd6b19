import { requireLazily } from '@forkline/core/support/package-file';

export function packageVersion(): string {
  return requireLazily<{ version: string }>('../package.json').version;
}

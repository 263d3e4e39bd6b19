import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';

// The package ships as CommonJS, but a user's bundler may have made an ES module of it.
const here = typeof __dirname === 'string' ? __dirname : undefined;
const ownModule: Partial<NodeJS.Module> = typeof module === 'object' ? module : {};

let distFolder: string | undefined;

function findDistFolder(): string {
  if (here && existsSync(join(here, 'worker.cjs'))) return here;
  // Forkline was bundled into the application, so look for the installed package, as `require` would.
  for (const start of [here, process.argv[1] && dirname(process.argv[1]), process.cwd()]) {
    for (let folder = start, last = ''; folder && folder !== last; last = folder, folder = dirname(folder)) {
      const found = [join(folder, 'node_modules', 'forkline', 'dist'), join(folder, 'dist')].find(isDistFolder);
      if (found) return found;
    }
  }
  throw new Error(
    "Forkline's worker file is missing, because a bundler has left it behind. Keep the package out of the bundle and " +
      'install it beside it: `--external:forkline` in esbuild, `externals` in webpack, ' +
      "`serverExternalPackages: ['forkline']` in Next.js.",
  );
}

function isDistFolder(folder: string): boolean {
  return existsSync(join(folder, 'worker.cjs')) && existsSync(join(folder, 'task.cjs'));
}

/** The path of a file that ships in the package's `dist` folder. */
export function packageFile(name: string): string {
  distFolder ??= findDistFolder();
  return join(distFolder, name);
}

/** Node's own `require`, as `file` would have it. `node:module` is fetched only now, as it would delay every thread. */
export function requireFrom<T>(file: string, specifier: string = file): T {
  return process.getBuiltinModule('node:module').createRequire(file)(specifier);
}

/** Loads a dependency, or a file of `dist`, at the moment of need, so that importing Forkline stays quick. */
export function requireLazily<T>(specifier: string): T {
  const file = packageFile('worker.cjs');
  // A test runner's own `require` loads it into the test's realm, where this code is.
  return ownModule.require && here === distFolder ? ownModule.require(specifier) : requireFrom(file, specifier);
}

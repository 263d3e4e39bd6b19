// Makes a clone ready to run.
await import('./install.mjs');
await import('./build.mjs');

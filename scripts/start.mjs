// `npm start`: installs, builds, and runs the command in this very process.
const PARENT_CHECK_MS = 200;
const parent = process.ppid;

await import('./setup.mjs');

// npm passes SIGTERM on to its shell, and some shells, Debian's among them, then die without passing it further.
const watch = setInterval(() => {
  if (process.ppid === parent) return;
  clearInterval(watch);
  process.kill(process.pid, 'SIGTERM');
}, PARENT_CHECK_MS).unref();

await import('../dist/cli.js');

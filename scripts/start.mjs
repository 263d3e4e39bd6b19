// `npm start`. The command runs in this very process, so that a signal which npm passes on reaches the server.
await import('./setup.mjs');
await import('../dist/cli.js');

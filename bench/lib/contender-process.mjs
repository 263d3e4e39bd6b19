// The other end of contender.mjs. A wrong result throws, which ends this process and fails the run.
let measure;

process.on('message', async ({ url, settings, request }) => {
  if (url) measure = await (await import(url)).default(settings);
  process.send({ answer: url ? undefined : await measure(request) });
});
// Not `process.exit`, which would wait for threads that are in the middle of a task.
process.on('disconnect', () => process.kill(process.pid, 'SIGKILL'));

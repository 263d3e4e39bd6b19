/**
 * The application's environment variables. In pm2's cluster mode they arrive as JSON in one variable, which pm2 unpacks
 * only after the modules of `--import` have run.
 */
export function environment(): NodeJS.ProcessEnv {
  const { pm2_env } = process.env;
  if (!pm2_env?.startsWith('{')) return process.env;
  const unpacked = Object.entries(JSON.parse(pm2_env)).map(([name, value]) => [name, String(value)]);
  return { ...process.env, ...Object.fromEntries(unpacked) };
}

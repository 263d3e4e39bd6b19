process.env.NEXT_TELEMETRY_DISABLED = '1';

// Next fixes the base path at build time, so the monitor swaps this for the real one as it serves each file.
const basePath = process.env.NODE_ENV === 'production' ? '/__FORKLINE_BASE_PATH__' : '';

/** @type {import('next').NextConfig} */
export default {
  output: 'export',
  basePath,
  env: { BASE_PATH: basePath },
  trailingSlash: true,
  // `npm run typecheck` does it, so `npm start` need not wait for it.
  typescript: { ignoreBuildErrors: true },
  // A page that was fetched once stays good, so links work while the runtime is blocked or away.
  experimental: { staleTimes: { static: 30 * 24 * 3600 } },
  agentRules: false,
  devIndicators: false,
};

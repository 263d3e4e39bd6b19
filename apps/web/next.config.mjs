process.env.NEXT_TELEMETRY_DISABLED = '1';

/** @type {import('next').NextConfig} */
export default {
  output: 'export',
  trailingSlash: true,
  // `npm run typecheck` does it, so `npm start` need not wait for it.
  typescript: { ignoreBuildErrors: true },
  // A page that was fetched once stays good, so links work while the runtime is blocked or away.
  experimental: { staleTimes: { static: 30 * 24 * 3600 } },
  agentRules: false,
  devIndicators: false,
};

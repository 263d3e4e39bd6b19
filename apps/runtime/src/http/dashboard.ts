import { existsSync } from 'node:fs';
import { readFile, stat } from 'node:fs/promises';
import { extname, join } from 'node:path';
import { packageFile } from '@forkline/core/support';
import { reply, TEXT } from './replies.js';

/** The dashboard is built for this base path (apps/web/next.config.mjs), which gives way to the real one. */
const PLACEHOLDER = '/__FORKLINE_BASE_PATH__';

const HTML = 'text/html; charset=utf-8';
const CONTENT_TYPES: Record<string, string> = {
  '.html': HTML,
  '.txt': TEXT,
  '.js': 'text/javascript; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.json': 'application/json',
  '.webmanifest': 'application/manifest+json',
  '.svg': 'image/svg+xml',
  '.png': 'image/png',
  '.ico': 'image/x-icon',
  '.woff2': 'font/woff2',
};

/** The parts of a URL's path, unless one of them is hidden or could lead out of a folder on some system. */
function safeSegments(pathname: string): string[] | undefined {
  try {
    const segments = decodeURIComponent(pathname).split('/');
    return segments.some((segment) => /^\.|[\\:\0]/.test(segment)) ? undefined : segments;
  } catch {
    return undefined;
  }
}

async function firstFile(paths: string[]): Promise<string | undefined> {
  for (const path of paths) if ((await stat(path).catch(() => undefined))?.isFile()) return path;
  return undefined;
}

/** The static export of the dashboard. */
export class Dashboard {
  readonly #folder = process.env.FORKLINE_DASHBOARD_DIR || packageFile('dashboard');

  has(name: string): boolean {
    return existsSync(join(this.#folder, name));
  }

  /**
   * The files hold no data, and the sign-in form is among them, so a caller who is not admitted gets them too: pages
   * with the status 401.
   */
  async serve(pathname: string, basePath: string, admitted: boolean): Promise<Response> {
    const segments = safeSegments(pathname);
    const path = segments && join(this.#folder, ...segments);
    const found = path && (await firstFile([path, join(path, 'index.html')]));
    const file = found ?? (await firstFile([join(this.#folder, '404.html')]));
    if (!file) {
      const text = pathname === '/' ? 'The dashboard has not been built. Run "npm run build".\n' : 'Not found.\n';
      return reply(admitted ? 404 : 401, TEXT, text);
    }
    const type = CONTENT_TYPES[extname(file)] ?? 'application/octet-stream';
    const bytes = await readFile(file);
    const body = bytes.includes(PLACEHOLDER) ? bytes.toString().replaceAll(PLACEHOLDER, basePath) : bytes;
    // These names hold a hash of their content.
    const immutable = found && pathname.startsWith('/_next/static/');
    const headers = { 'Cache-Control': immutable ? 'public, max-age=31536000, immutable' : 'no-cache' };
    return reply(type === HTML && !admitted ? 401 : found ? 200 : 404, type, body, headers);
  }
}

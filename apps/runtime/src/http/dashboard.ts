import { readFile, stat } from 'node:fs/promises';
import type { ServerResponse } from 'node:http';
import { extname, join } from 'node:path';
import { send } from './replies.js';

const HTML = 'text/html; charset=utf-8';
const TEXT = 'text/plain; charset=utf-8';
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

/**
 * Serves the static export in `folder`. The files hold no data, and the sign-in form is among them, so a caller who
 * is not admitted gets them too: pages with the status 401.
 */
export async function serveDashboard(
  folder: string,
  pathname: string,
  admitted: boolean,
  response: ServerResponse,
): Promise<void> {
  const segments = safeSegments(pathname);
  const path = segments && join(folder, ...segments);
  const found = path && (await firstFile([path, join(path, 'index.html')]));
  const file = found ?? (await firstFile([join(folder, '404.html')]));
  if (!file) {
    const text = pathname === '/' ? 'The dashboard has not been built. Run "npm run build".\n' : 'Not found.\n';
    send(response, admitted ? 404 : 401, TEXT, text);
    return;
  }
  const type = CONTENT_TYPES[extname(file)] ?? 'application/octet-stream';
  // These names hold a hash of their content.
  const immutable = found && pathname.startsWith('/_next/static/');
  response.setHeader('Cache-Control', immutable ? 'public, max-age=31536000, immutable' : 'no-cache');
  send(response, type === HTML && !admitted ? 401 : found ? 200 : 404, type, await readFile(file));
}

/** Empty, or segments that mean the same in a URL, a cookie, a script and a page, so that none needs escaping. */
export const BASE_PATH = /^(\/(?!\.\.?(\/|$))[\w.~@+-]+)*$/;

/**
 * The beginnings that may be left of `basePath` on a request, longest first: a proxy or a framework may have cut off
 * any number of its segments. A shorter one is left out where it would hide one of the monitor's own routes.
 */
export function prefixesOf(basePath: string, isOwnRoute: (name: string) => boolean): string[] {
  return basePath
    .split('/')
    .slice(1)
    .flatMap((name, index, names) => (index > 0 && isOwnRoute(name) ? [] : `/${names.slice(index).join('/')}`));
}

/** `pathname` without the first of `prefixes` that it lies under. */
export function withoutPrefix(pathname: string, prefixes: string[]): string {
  const prefix = prefixes.find((each) => `${pathname}/`.startsWith(`${each}/`)) ?? '';
  return pathname.slice(prefix.length) || '/';
}

import { fileURLToPath } from 'node:url';
import { AxeBuilder } from '@axe-core/playwright';
import { test as base, expect, type Locator, type Page } from '@playwright/test';
import { CLI, startRuntime } from '../../scripts/product.mjs';

type Runtime = Awaited<ReturnType<typeof startRuntime>>;

export const fixture = (name: string) => fileURLToPath(new URL(`fixtures/${name}`, import.meta.url));

interface Fixtures {
  needsBrowser: undefined;
  /** Console errors that a test causes on purpose. Any other fails it. */
  expectedErrors: RegExp[];
  /** Runs a Node program that serves a monitor, until the test ends. */
  start(...args: string[]): Promise<Runtime>;
  /** Runs `forkline serve` with fixtures/config.json. */
  serve(...flags: string[]): Promise<Runtime>;
}

export const test = base.extend<Fixtures>({
  needsBrowser: [
    async ({ launchOptions }, use) => {
      base.skip(!launchOptions.executablePath, 'Chromium was not found');
      await use(undefined);
    },
    { auto: true },
  ],
  // biome-ignore lint/correctness/noEmptyPattern: Playwright reads a fixture's needs from this pattern
  expectedErrors: async ({}, use) => use([]),
  // biome-ignore lint/correctness/noEmptyPattern: as above
  start: async ({}, use) => {
    const started: Runtime[] = [];
    await use(async (...args) => {
      started.push(await startRuntime(args));
      return started[started.length - 1];
    });
    await Promise.all(started.map(({ kill }) => kill()));
  },
  serve: async ({ start }, use) =>
    use((...flags) => start(CLI, 'serve', '--port', '0', '--config', fixture('config.json'), ...flags)),
  // Needing `start` makes the page's errors be counted before its runtimes are killed.
  page: async ({ page, expectedErrors, start: _ }, use) => {
    const errors: string[] = [];
    page.on('console', (message) => message.type() === 'error' && errors.push(message.text()));
    page.on('pageerror', (error) => errors.push(String(error.stack)));
    await use(page);
    expect(errors.filter((text) => !expectedErrors.some((pattern) => pattern.test(text)))).toEqual([]);
  },
});

export { expect };

/** The value beside a label in a list of figures. */
export const figure = (scope: Locator, label: string) =>
  scope.locator('dt').getByText(label, { exact: true }).locator('xpath=ancestor-or-self::dt/following-sibling::dd[1]');

export const region = (page: Page, name: string) => page.getByRole('region', { name, exact: true });

/** Follows a link of the menu, and waits until the old page, which may have the same rows and fields, has gone. */
export async function goTo(page: Page, name: string) {
  const link = page.getByRole('navigation', { name: 'Main' }).getByRole('link', { name });
  await link.click();
  await expect(link).toHaveAttribute('aria-current', 'page');
}

/** The page is no wider than the screen, and no text is cut off, but in the one-line rows of a list of tasks. */
export async function expectToFit(page: Page) {
  expect(await page.evaluate(() => document.documentElement.scrollWidth - innerWidth)).toBeLessThanOrEqual(0);
  const cutOff = await page.locator('body *:not(td, select, input, [role=img])').evaluateAll((elements) =>
    elements
      .filter((element) => /hidden|clip/.test(getComputedStyle(element).overflowX))
      .filter(({ scrollWidth, clientWidth }) => clientWidth > 1 && scrollWidth > clientWidth)
      .map(({ textContent }) => textContent),
  );
  expect(cutOff).toEqual([]);
}

export async function expectAccessible(page: Page) {
  const { violations } = await new AxeBuilder({ page })
    .options({ resultTypes: ['violations'] })
    // The page has no frames, so axe needs no second tab to join their results.
    .setLegacyMode()
    .analyze();
  const serious = violations.filter(({ impact }) => impact === 'serious' || impact === 'critical');
  expect(serious.flatMap(({ id, nodes }) => nodes.map((node) => `${id}: ${node.html} ${node.failureSummary}`))).toEqual(
    [],
  );
}

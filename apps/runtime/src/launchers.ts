/** Programs that only start the application. `NODE_OPTIONS` reaches them first. */
const LAUNCHERS = '(?:np[mx]|pnp[mx]|yarn|corepack|tsx|nodemon|cross-env|dotenv)(?:-cli|-[\\d.]+)?';
/** Not all of pm2: the application itself runs under one of its files. */
const PM2 = /(?:bin\/pm2(?:-runtime)?|\/pm2\/lib\/Daemon\.js)$/;
const LAUNCHER = new RegExp(`/node_modules/${LAUNCHERS}/|(?:bin|releases)/${LAUNCHERS}(?:\\.[cm]?js)?$`);

/** The file that this process runs, with forward slashes. */
export const ownProgram = (): string => process.argv[1]?.replaceAll('\\', '/') ?? '';

export const isLauncher = (): boolean => LAUNCHER.test(ownProgram()) || PM2.test(ownProgram());

/** A child of a process pool inherits its parent's preloads, and is shown by its parent's monitor. */
export const isPoolChild = (): boolean => ownProgram().endsWith('/process-worker.cjs');

/** The flags that Node takes from `NODE_OPTIONS` and from the command line, in that order. */
export function nodeFlags(execArgv: readonly string[] = process.execArgv): string[] {
  const words = process.env.NODE_OPTIONS?.match(/(?:[^\s"]|"[^"]*")+/g) ?? [];
  return [...words.map((word) => word.replaceAll('"', '')), ...execArgv];
}

/** The values given to any of the flags `names`, as `--flag value` or as `--flag=value`. */
export function valuesOf(flags: readonly string[], ...names: string[]): string[] {
  return flags.flatMap((flag, index) => {
    const [name] = flag.split('=', 1);
    if (!names.includes(name)) return [];
    return flag === name ? (flags[index + 1] ?? []) : flag.slice(name.length + 1);
  });
}

/** Whether a flag, or its value, loads tsx. */
export function namesTsx(flag: string): boolean {
  return /(?:^|[\\/=])tsx(?:$|[\\/](?:dist|esm|cjs)\b)/.test(flag);
}

/** Whether tsx runs the program. */
export function isUnderTsx(): boolean {
  return nodeFlags().some(namesTsx);
}

/** Whether the flag of tsx registers its hooks for `import` on other threads too. It goes by this field of Node's. */
export function tsxReachesThreads(): boolean {
  return 'isInternalThread' in process.getBuiltinModule('node:worker_threads');
}

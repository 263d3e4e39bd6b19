const { SOAK } = process.env;

/** How much a test repeats itself. `npm run soak` runs every test file that imports this, at the greater volume. */
export const volume = (usual: number, inSoak: number) => (SOAK ? inSoak : usual);

/** In Vitest's vm pools, only an ES module can import a package by its name. */
export const importByName = (name: string): Promise<unknown> => import(name);

/** The TypeScript blocks of a Markdown page. One that begins with `// some/path.ts` is that file. */
export function examplesIn(markdown) {
  return [...markdown.matchAll(/^```ts\n(.*?)^```$/gms)].map(({ 1: code, index }) => ({
    code,
    file: /^\/\/ (\S+\.ts)\n/.exec(code)?.[1],
    line: markdown.slice(0, index).split('\n').length,
  }));
}

/** The files that these examples are, by their paths. */
export function filesOf(examples) {
  return Object.fromEntries(examples.filter(({ file }) => file).map(({ file, code }) => [file, code]));
}

/** How many tests they make. An example that is no file is one. */
export function testsIn(examples) {
  return examples.reduce((sum, { file, code }) => sum + (file ? (code.match(/^ *it\(/gm)?.length ?? 0) : 1), 0);
}

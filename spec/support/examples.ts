/** The TypeScript blocks of a Markdown page. One that begins with `// some/path.ts` is that file. */
export function examplesIn(markdown) {
  return [...markdown.matchAll(/^```ts\n(.*?)^```$/gms)].map(({ 1: code, index }) => ({
    code,
    file: /^\/\/ (\S+\.ts)\n/.exec(code)?.[1],
    line: markdown.slice(0, index).split('\n').length,
  }));
}

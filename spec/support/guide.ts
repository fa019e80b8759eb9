import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { examplesIn, filesOf } from './examples.js';
import { binOf, Project, root } from './project.js';

export const readPage = name => readFileSync(join(root, 'docs', name), 'utf8');

/** The guide's JSON blocks. JSON has no comments, so the name of each file ends the sentence before it. */
function guideSettings() {
  const blocks = readPage('guide.md').matchAll(/`(\S+\.json)`:\n\n```json\n(.*?)^```$/gms);
  return Object.fromEntries([...blocks].map(([, file, text]) => [file, text]));
}

/** A project that is set up as the guide says, and has nothing else but the files that `markdown` shows. */
export class GuidedProject extends Project {
  constructor(markdown) {
    super({ ...guideSettings(), ...filesOf(examplesIn(markdown)) });
  }

  /** As `npx mocha`, which reads the project's own `.mocharc.json`. */
  test(env) {
    return this.node([binOf('mocha', 'bin/mocha.js'), '--timeout', '20000'], env);
  }
}

import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { examplesIn, filesOf } from './examples.js';
import { binOf, cliBin, Project, root, succeeds } from './project.js';

export const readPage = name => readFileSync(join(root, 'docs', name), 'utf8');

/** The guide's JSON blocks. JSON has no comments, so the name of each file ends the sentence before it. */
function guideSettings() {
  const blocks = readPage('guide/getting-started.md').matchAll(/`(\S+\.json)`:\n\n```json\n(.*?)^```$/gms);
  return Object.fromEntries([...blocks].map(([, file, text]) => [file, text]));
}

/** A project that has the guide's settings, and nothing else but the files that `markdown` shows. */
export class GuidedProject extends Project {
  constructor(markdown) {
    super({ ...guideSettings(), ...filesOf(examplesIn(markdown)) });
  }

  /** Runs `init` with the guide's loader, though the checkout has others. */
  init() {
    return succeeds(this.node([cliBin, 'init', '--runner', 'mocha'], { FACTORY_TS_LOADER: 'tsx' }));
  }

  /** As `npx mocha`. A project that has not run `init` gets the set-up as flags. */
  test(env) {
    const flags = ['--require', 'tsx', '--require', 'mikro-factory/mocha', 'spec/*.spec.ts'];
    const setup = existsSync(this.path('.mocharc.json')) ? [] : flags;
    return this.node([binOf('mocha', 'bin/mocha.js'), '--timeout', '20000', ...setup], env);
  }
}

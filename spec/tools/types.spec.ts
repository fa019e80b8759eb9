import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root, succeeds } from '../support/project.js';
import { sampleProject } from '../support/sample-project.js';

describe('the types', () => {
  it('accept right usage and the sample factories, and reject wrong keys, values, traits and paths', () =>
    succeeds(
      sampleProject({ files: { 'spec/types/usage.ts': readFileSync(join(root, 'spec/types/usage.ts')) } }).tsc(),
    ));
});

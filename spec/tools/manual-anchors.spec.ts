import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect } from 'chai';
import { root } from '../support/project.js';

const PAGES = ['README.md', 'CONTRIBUTING.md', ...readdirSync(join(root, 'docs')).map(name => `docs/${name}`)];
const proseOf = page => readFileSync(join(root, page), 'utf8').replace(/^```.*?^```$/gms, '');

/** The anchors that GitHub gives to a page's headings. */
const anchorsOf = page =>
  [...proseOf(page).matchAll(/^#+ (.+)$/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

const brokenLinksOf = page =>
  [...proseOf(page).matchAll(/\]\((?!https?:)([^)#]*\.md)?#([^)]+)\)/g)]
    .filter(([, file, anchor]) => !anchorsOf(file ? join(dirname(page), file) : page).includes(anchor))
    .map(([, file = '', anchor]) => `${page}: ${file}#${anchor}`);

describe('the anchors of the manual', () => {
  it('each lead to a heading', () => {
    expect(PAGES.flatMap(brokenLinksOf)).to.eql([]);
  });
});

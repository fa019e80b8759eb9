import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect } from 'chai';
import { examplesIn, filesOf, testsIn } from '../support/examples.js';
import { root, succeeds, tsconfig } from '../support/project.js';
import { sampleProject } from '../support/sample-project.js';

const MANUAL = readdirSync(join(root, 'docs'), { recursive: true })
  .filter(name => name.endsWith('.md'))
  .map(name => `docs/${name}`);
const PAGES = ['README.md', 'CONTRIBUTING.md', 'ARCHITECTURE.md', 'benchmarks/README.md', ...MANUAL];
/** These have entities of their own, so a spec of their own builds their project. */
const WHOLE_PROJECTS = ['docs/guide/getting-started.md', 'docs/recipes/tenants.md'];
const read = page => readFileSync(join(root, page), 'utf8');

/** What the manual says that its examples leave out. */
const IMPORTS = `
  import { expect } from 'chai';
  import { associate, define, defineStory, defineTrait, Factory, FactoryError, kinds, literal, many, memoize, modify,
    omit, optional, paginate, sequence, trait } from 'mikro-factory';
  import { Account, Comment, Post, Role, Tag, Team, User } from '../src/entities.js';`;

/** The sample application with a page's files on top, and a test for each of the page's other examples. */
function projectOf(page, examples) {
  const project = sampleProject();
  const tests = examples
    .filter(({ file }) => !file)
    .map(({ code, line }) => `it('${page}:${line}', async () => {\n${code}});`);
  project.write({
    'tsconfig.json': tsconfig({ experimentalDecorators: true, emitDecoratorMetadata: true, types: ['node', 'mocha'] }),
    'src/entities.ts': "export * from '../spec/app/entities.js';",
    'spec/examples.spec.ts': [IMPORTS, ...tests].join('\n'),
    ...filesOf(examples),
  });
  return project;
}

describe('the manual', () => {
  for (const page of PAGES) {
    const examples = examplesIn(read(page));
    if (examples.length === 0 || WHOLE_PROJECTS.includes(page)) continue;

    it(`has examples that compile and run in ${page}`, async () => {
      const project = projectOf(page, examples);
      const requires = ['--require', '@swc-node/register/esm-register', '--require', 'mikro-factory/mocha'];
      const [, output] = await Promise.all([
        succeeds(project.tsc()),
        succeeds(project.mocha([...requires, 'spec/*.spec.ts'])),
      ]);
      expect(output).to.include(` ${testsIn(examples)} passing`);
    });
  }

  it('quotes only messages that the source has in the headings of errors.md', () => {
    const source = readdirSync(join(root, 'lib'), { recursive: true })
      .filter(name => name.endsWith('.ts'))
      .map(name => read(`lib/${name}`))
      .join('\n');
    const messages = [...read('docs/reference/errors.md').matchAll(/^### `(.*)`$/gm)].map(([, message]) => message);
    const parts = messages.flatMap(message => message.split('...')).map(part => part.trim());
    expect(messages).not.to.eql([]);
    expect(parts.filter(part => !source.includes(part))).to.eql([]);
  });

  it('has no link to a heading that is missing', () => {
    const anchorOf = heading =>
      heading
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-');
    const anchorsOf = page => [...read(page).matchAll(/^#+ (.*)$/gm)].map(([, heading]) => anchorOf(heading));
    const broken = PAGES.flatMap(page =>
      [...read(page).matchAll(/\]\((?!https:)([^)#]*)#([^)]+)\)/g)]
        .filter(([, file, anchor]) => !anchorsOf(file ? join(dirname(page), file) : page).includes(anchor))
        .map(([, file, anchor]) => `${page}: ${file}#${anchor}`),
    );
    expect(broken).to.eql([]);
  });

  it('has no link to a file that is missing, and no page that the index leaves out', () => {
    const linksOf = page =>
      [...read(page).matchAll(/\]\((?!https:|#)([^)#]+)/g)].map(([, link]) => join(dirname(page), link));
    expect(PAGES.flatMap(linksOf).filter(link => !existsSync(join(root, link)))).to.eql([]);
    expect(['docs/README.md', ...linksOf('docs/README.md')]).to.include.members(MANUAL);
  });
});

import { expect } from 'chai';
import ts from 'typescript';
import { Project, tsconfig } from '../support/project.js';

const HEAD = `import { associate, define, Factory, many } from 'mikro-factory';
  import type { Collection, Opt, Ref } from '@mikro-orm/core';
  declare class User { id: string & Opt; name: string; role: 'admin' | 'member'; pets: Collection<Pet> }
  declare class Pet { id: number; owner: User; vet?: Ref<User> | null }
  declare module 'mikro-factory' {
    interface Factories { user: { entity: User; traits: 'suspended' | 'verified' }; pet: { entity: Pet } }
  }
`;

const NAMES = ['pet', 'user'];
const OF_USER = ['id', 'name', 'pets', 'role'];
/** What is offered at the `|` of each statement. */
const COMPLETIONS = {
  "define('a', {}, { parent: '|' })": NAMES,
  "define('b', () => ({}), { class: User, parent: '|' })": NAMES,
  "define<User>('c', {}, { class: Object, parent: '|' })": NAMES,
  "define('e', { total: 1 }, { class: Object, parent: '|' })": NAMES,
  "associate('user', '|')": ['admin', 'member', 'suspended', 'verified'],
  "Factory.create('user', '|')": ['admin', 'member', 'suspended', 'verified'],
  "Factory.create('pet', { owner: { | } })": OF_USER,
  "Factory.of('pet').build({ vet: { | } })": OF_USER,
  "define('d', { owner: { | } }, { class: Pet })": OF_USER,
  "Factory.create('user', { pets: [{ | }] })": ['id', 'owner', 'vet'],
};
const WRONG_TRAITS = [
  "Factory.create('user', 'suspnded')",
  "Factory.buildList('user', 2, 'verified', 'suspnded', { name: 'Ada' })",
  "Factory.of('user').create('suspnded')",
  "Factory.of('user').trait('suspnded')",
  "associate('user', 'suspnded')",
  "many(2, 'user', 'suspnded')",
  "define('f', f => ({ owner: f.associate('user', 'verified', 'suspnded', {}) }), { class: Pet })",
];

describe('an editor', () => {
  const statements = [...Object.keys(COMPLETIONS), ...WRONG_TRAITS];
  const text = HEAD + statements.join(';\n');
  let service, file;

  before(() => {
    const project = new Project({ 'usage.ts': HEAD + statements.map(code => code.replace('|', ' ')).join(';\n') });
    file = project.path('usage.ts');
    const { options } = ts.convertCompilerOptionsFromJson(JSON.parse(tsconfig()).compilerOptions, project.directory);
    service = ts.createLanguageService({
      ...ts.sys,
      useCaseSensitiveFileNames: () => ts.sys.useCaseSensitiveFileNames,
      getCompilationSettings: () => options,
      getDefaultLibFileName: ts.getDefaultLibFilePath,
      getScriptFileNames: () => [file],
      getScriptVersion: () => '1',
      getScriptSnapshot: name => ts.ScriptSnapshot.fromString(ts.sys.readFile(name)),
    });
  });

  after(() => service.dispose());

  for (const [code, expected] of Object.entries(COMPLETIONS)) {
    it(`completes ${code}`, () => {
      const { entries } = service.getCompletionsAtPosition(file, text.indexOf(code) + code.indexOf('|'), {});
      expect(entries.map(({ name }) => name)).to.have.members(expected);
    });
  }

  for (const code of WRONG_TRAITS) {
    it(`names the wrong trait and the valid ones in the first line for ${code}`, () => {
      const from = text.indexOf(code);
      const error = service
        .getSemanticDiagnostics(file)
        .find(({ start }) => start > from && start < from + code.length);
      const [firstLine] = ts.flattenDiagnosticMessageText(error.messageText, '\n').split('\n');
      for (const trait of ['suspnded', 'suspended', 'verified', 'admin']) expect(firstLine).to.include(`"${trait}"`);
    });
  }
});

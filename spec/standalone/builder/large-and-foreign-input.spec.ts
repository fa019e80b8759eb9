import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect } from 'chai';
import { Factory } from 'mikro-factory';
import { fails, plain } from '../../support/helpers.js';
import { root } from '../../support/project.js';

describe('input that is not JSON', () => {
  const product = Factory.of(plain({ name: 'Lamp' }));
  let folder;
  before(() => (folder = mkdtempSync(join(tmpdir(), 'formats-'))));
  after(() => rmSync(folder, { recursive: true }));
  const fromFile = (name, content) => {
    writeFileSync(join(folder, name), content);
    return product.fromFile(join(folder, name));
  };

  const samples = {
    CSV: ['name\nLamp\n', '"name";"price"\r\n"Lamp";3\r\n', 'Products\n\nname\tprice\nLamp\t3'],
    YAML: ['- name: Lamp\n', '# Products\n---\nname: Lamp', 'name: Lamp, red\nprice: 3\n'],
    'JSON Lines': ['{"name":"Lamp"}\n{"name":"Desk"}\n'],
  };
  for (const [format, texts] of Object.entries(samples)) {
    it(`is known as ${format} by its content`, async () => {
      for (const text of texts) await fails(() => fromFile('p.json', text), 'INVALID_INPUT', `${format}, but JSON`);
    });
  }

  it('is known by its ending, whatever else is wrong with it', async () => {
    await fails(() => fromFile('p.CSV', Buffer.from('name\nCaf\xe9\n', 'latin1')), 'INVALID_INPUT', 'CSV, but JSON');
    await fails(() => fromFile('p.yml', '{ name: Lamp }'), 'INVALID_INPUT', 'YAML, but JSON');
  });

  it('is not confused with JSON that has a mistake', () =>
    fails(() => product.fromJson('[{ "name": "a" }\n{ "name": "b" }]'), 'INVALID_INPUT', 'malformed at line 2'));
});

describe('input that is too large', () => {
  it('is counted without the brackets in strings and comments', () => {
    const brackets = '{},'.repeat(1_000_001);
    const text = `[/* ${brackets} */ // ${brackets}\n{ "name": "\\"},${brackets}" }]`;
    expect(
      Factory.of(plain({ name: '' }))
        .fromJson(text)
        .build(),
    ).to.have.length(1);
  });

  it('is refused before it fills a small heap, in which a smaller list still fits', async () => {
    const program = `import { define, Factory } from 'mikro-factory';
      const item = Factory.of(define('item', { numbers: () => Array(120).fill(0) }, { class: Object }));
      const objects = () => '{},'.repeat(5e6);
      for (const work of [
        () => item.fromJson('[' + objects() + ']'),
        () => item.fromJson('{ "numbers": [' + objects() + '] }'),
        () => item.fromJson('{ "numbers": [' + '[0],'.repeat(1e6) + '] }'),
        () => item.times(1e6).build(),
        () => item.times(6e4).build(),
      ]) try { console.log(work().length); } catch (error) { console.log(error.code, JSON.stringify(error.message)); }`;
    const flags = ['--max-old-space-size=100', '--input-type=module', '--eval', program];
    const { stdout } = await promisify(execFile)(process.execPath, flags, { cwd: root });
    const [list, nested, lists, tooMany, fewer] = stdout.split('\n');
    expect(list).to.match(/^LIMIT_EXCEEDED .*lists more than 1,000,000/);
    expect(nested).to.match(/^LIMIT_EXCEEDED .*holds more than/);
    expect(lists).to.match(/^LIMIT_EXCEEDED .*more than the heap has/);
    expect(tooMany).to.match(/^LIMIT_EXCEEDED .*`insert`.*--bulk/);
    expect(fewer).to.equal('60000');
  });
});

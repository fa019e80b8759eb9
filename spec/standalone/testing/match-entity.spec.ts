import { EntitySchema, ref, Type, wrap } from '@mikro-orm/core';
import { expect, use } from 'chai';
import { expect as jest } from 'expect';
import { Factory } from 'mikro-factory';
import { chaiFactory } from 'mikro-factory/chai';
import { fails, rejection } from '../../support/helpers.js';
import { entity, toMany, toOne, withSchema } from '../../support/schemas.js';

use(chaiFactory);

class Code {
  #text;
  constructor(text) {
    this.#text = text;
  }
  toString() {
    return this.#text;
  }
}

class CodeType extends Type {
  convertToDatabaseValue = value => value && String(value);
  convertToJSValue = value => (typeof value === 'string' ? new Code(value) : value);
  getColumnType = () => 'varchar(20)';
}

const optional = (type, options = {}) => ({ type, nullable: true, ...options });
const softDeleted = { filters: { alive: { cond: { deleted: false }, default: true } } };
const deleted = { type: 'boolean', default: false };

function schemas() {
  const Place = new EntitySchema({
    name: 'Place',
    embeddable: true,
    properties: { city: optional('string'), street: optional('string') },
  });
  const Writer = entity('Writer', { name: { type: 'string' }, deleted }, softDeleted);
  const Label = entity('Label', { name: { type: 'string' }, deleted }, softDeleted);
  const Reply = entity(
    'Reply',
    { text: { type: 'string' }, deleted, story: toOne(() => Story), by: toOne(() => Writer, { nullable: true }) },
    softDeleted,
  );
  const Story = entity('Story', {
    title: { type: 'string' },
    at: optional('datetime'),
    views: optional('bigint'),
    price: optional('decimal', { precision: 10, scale: 2 }),
    code: optional(CodeType),
    data: optional('json'),
    body: optional('text', { lazy: true, ref: true }),
    place: { kind: 'embedded', entity: () => Place, nullable: true },
    stops: { kind: 'embedded', entity: () => Place, array: true, nullable: true },
    author: toOne(() => Writer, { ref: true }),
    editor: toOne(() => Writer, { nullable: true }),
    owner: toOne(() => Writer, { nullable: true, mapToPk: true }),
    replies: toMany(() => Reply, 'story'),
    labels: { kind: 'm:n', entity: () => Label },
  });
  const Vote = new EntitySchema({
    name: 'Vote',
    properties: { story: toOne(() => Story, { primary: true }), by: toOne(() => Writer, { primary: true }) },
  });
  return [Place, Writer, Label, Reply, Story, Vote];
}

describe('matchEntity', () => {
  const test = (title, work) => it(title, () => withSchema(schemas(), work));
  const diffOf = async (subject, expected) => {
    const error = await rejection(expect(subject).to.matchEntity(expected));
    if (error.name !== 'AssertionError') throw error;
    return [error.actual, error.expected];
  };
  /** Each row has a property, a value that matches it, and one that does not. */
  const compares = async (subject, rows) => {
    for (const [name, right, wrong] of rows) {
      await expect(subject, name).to.matchEntity({ [name]: right });
      await expect(subject, name).not.to.matchEntity({ [name]: wrong });
    }
  };

  test('compares what is stored, and leaves the entity and its changes alone', async () => {
    const { id } = await Factory.create('Story', { title: 'Old' });
    const em = Factory.orm.em.fork();
    const story = await em.findOneOrFail((await Factory.repository('Story').first()).constructor, id);
    await em.nativeUpdate(story.constructor, id, { title: 'New' });
    story.title = 'Pending';
    await expect(story).to.matchEntity({ title: 'New', replies: [], author: { deleted: false } });
    await expect(ref(story)).to.matchEntity({ title: 'New' });
    expect(story.title).to.equal('Pending');
    expect([story.replies.isInitialized(), wrap(story.author.unwrap()).isInitialized()]).to.eql([false, false]);
    expect((await rejection(expect(story).not.to.matchEntity({ title: 'New' }))).message).to.equal(
      "expected the stored Story#1 not to match { title: 'New' }",
    );
  });

  test('compares each kind of column', async () => {
    const at = new Date('2020-01-02T03:04:05Z');
    const story = await Factory.create('Story', {
      ...{ at, views: 5000000000n, price: '10.50', code: new Code('a'), data: { a: [1], b: 2 }, body: 'Text' },
      ...{ place: { city: 'Oslo', street: 'Main' }, stops: [{ city: 'A' }, { city: 'B' }] },
    });
    await compares(story, [
      ['at', new Date(at), new Date(0)],
      ['at', jest.any(Date), null],
      ['views', 5000000000n, 5000000001n],
      ['views', 5000000000, '5'],
      ['price', '10.5', '10.51'],
      ['price', 10.5, 105],
      ['code', new Code('a'), new Code('b')],
      ['data', { a: [jest.any(Number)], b: 2 }, { b: 2 }],
      ['body', 'Text', undefined],
      ['place', { city: 'Oslo' }, { city: 'Rome' }],
      ['place', story.place, null],
      ['stops', [{ city: 'A' }, { city: 'B' }], [{ city: 'B' }, { city: 'A' }]],
    ]);
  });

  test('takes a relation in each form, and sees through filters', async () => {
    const [ada, bob] = await Factory.createList('Writer', 2, { name: 'Ada', deleted: true });
    const row = await Factory.insert('Writer');
    const label = await Factory.create('Label', { deleted: true });
    const story = await Factory.create('Story', { author: ada, owner: row.id, labels: [label] });
    const reply = await Factory.create('Reply', { story, by: bob, deleted: true });
    await compares(story, [
      ['author', ada, bob],
      ['author', ref(ada), label],
      ['author', ada.id, bob.id],
      ['author', { name: 'Ada' }, null],
      ['author', jest.objectContaining({ name: 'Ada' }), jest.not.objectContaining({ name: 'Ada' })],
      ['author', jest.any(ada.constructor), Factory.build('Writer')],
      ['editor', null, { name: 'Ada' }],
      ['owner', row, ada],
      ['labels', [label], []],
      ['labels', [label.id], [label, label]],
      ['replies', [{ by: bob, story: { labels: [label] } }], [{ by: ada }]],
      ['replies', jest.arrayContaining([jest.objectContaining({ by: bob })]), jest.not.arrayContaining([reply])],
      ['replies', jest.arrayOf({ by: bob }), jest.arrayOf({ by: ada })],
    ]);
    await expect(reply).to.matchEntity({ deleted: true });
    await expect([ada, reply]).to.be.persisted();
    const vote = await Factory.create('Vote', { story, by: bob });
    expect(await diffOf(vote, { by: ada })).to.eql([{ by: 'Writer#2' }, { by: 'Writer#1' }]);
  });

  test('pairs the items of a collection one to one, and shows only true differences', async () => {
    const story = await Factory.create('Story', { replies: [{ text: 'Hi' }, { text: 'Bye' }] });
    const any = { text: jest.any(String) };
    await compares(story, [
      ['replies', [any, { text: 'Hi' }], [{ text: 'Hi' }, { text: 'Hi' }]],
      ['replies', [any, { text: 'Bye' }], [any]],
    ]);
    expect(await diffOf(story, { title: jest.any(String), replies: [{ text: 'By' }, { text: 'Hi' }] })).to.eql([
      { title: story.title, replies: [{ text: 'Bye' }, { text: 'Hi' }] },
      { title: story.title, replies: [{ text: 'By' }, { text: 'Hi' }] },
    ]);
  });

  test('compares a list in order', async () => {
    const labels = await Factory.of('Label').distribute('name', ['a', 'b']).create();
    await expect(labels).to.matchEntity([{ name: 'a' }, labels[1]]);
    await expect(labels).not.to.matchEntity([{ name: 'b' }, { name: 'a' }]);
    await expect(labels).not.to.matchEntity([{ name: 'a' }]);
    await expect([]).not.to.matchEntity([{ name: 'a' }]);
    await Factory.remove(labels[0]);
    await rejection(expect(labels).to.be.persisted());
    expect((await rejection(expect(labels).not.to.be.persisted())).message).to.include('Label#2 not to be persisted');
  });

  test('refuses mistakes, with `not` too', async () => {
    const story = await Factory.create('Story');
    const refused = (subject, expected, ...error) => fails(expect(subject).not.to.matchEntity(expected), ...error);
    await refused(story, { titel: 'a' }, 'UNKNOWN_ATTRIBUTE', 'Did you mean "title"?');
    await refused(story, { replies: [{ txet: 'a' }] }, 'UNKNOWN_ATTRIBUTE', 'Reply has no property "txet"');
    await refused(story, { place: { town: 'a' } }, 'UNKNOWN_ATTRIBUTE', 'Place');
    await refused(story, { replies: null }, 'INVALID_INPUT', 'holds a list');
    await refused(story, { author: Promise.resolve() }, 'INVALID_INPUT', 'already awaited');
    await refused(story, undefined, 'INVALID_INPUT', 'was given undefined');
    await refused(null, {}, 'INVALID_INPUT', 'was called on null');
    await refused(Factory.build('Story'), {}, 'NOT_FOUND', 'Story (not saved) has no row');
    await Factory.remove(story);
    await refused(story, {}, 'NOT_FOUND', 'Story#1 has no row');
  });
});

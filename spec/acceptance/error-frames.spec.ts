import { expect } from 'chai';
import { defineStory, Factory } from 'mikro-factory';
import { factory, rejection } from '../support/helpers.js';

const framesOf = error => error.stack.split('\n').filter(line => /^\s+at /.test(line));
// On Node.js 20 the specs' loader applies no source maps, and its output has a call on another line than `here()`.
const PLACE = Number.parseInt(process.versions.node) > 20 ? /[\w-]+\.spec\.ts:\d+/ : /[\w-]+\.spec\.ts/;
const lineOf = frame => PLACE.exec(frame)?.[0];

/** The line that calls this function. */
function here() {
  return lineOf(framesOf(new Error())[1]);
}

function causesOf(error) {
  return error ? [error, ...[error.cause, ...(error.errors ?? [])].flatMap(causesOf)] : [];
}

async function pointsAt(line, work) {
  const error = await rejection((async () => work())());
  expect(error.name).to.equal('FactoryError');
  expect(line).to.be.a('string');
  expect(lineOf(framesOf(error)[0]), error.stack).to.equal(line);
  for (const frame of causesOf(error).flatMap(framesOf)) expect(frame).to.match(/[\\/](spec|factories)[\\/].*:\d+/);
  return error;
}

describe("an error's first frame", () => {
  it('is the call, whichever call it is', async () => {
    const typo = { emial: 'x' };
    const users = Factory.repository('user');
    const unsaved = Factory.build('user');
    await pointsAt(here(), () => Factory.build('post', { author: typo }));
    await pointsAt(here(), () => Factory.of('user').times(-1));
    await pointsAt(here(), () => Factory.define('user'));
    await pointsAt(here(), () => Factory.insert('user', typo));
    await pointsAt(here(), () => Promise.all([Factory.of('user').create(typo)]));
    await pointsAt(here(), () => Factory.createDefault('user', typo));
    await pointsAt(here(), () => Factory.save(Factory.stub('user')));
    await pointsAt(here(), () => Factory.reload(unsaved));
    await pointsAt(here(), () => Factory.populate({ nobody: 1 }));
    await pointsAt(here(), () => users.find(987654));
    await pointsAt(here(), () => users.randomSet(999));
    await pointsAt(here(), () => Factory.repository('tag').findOrCreate({ name: 'new' }, typo));
  });

  it('is the `await` after many calls in one test', async () => {
    for (let i = 0; i < 100; i++) await Factory.of('tag').buildAsync();
    await pointsAt(here(), async () => void (await Factory.create('user', { emial: 'x' })));
  });

  it('is followed by the definition, and the cause has no frame of the driver', async () => {
    const error = await pointsAt(here(), () => Factory.createList('tag', 2, { name: 'twice' }));
    expect(framesOf(error).at(-1)).to.match(/factories[\\/]tag\.ts:3/);
    expect(error.cause.name).to.equal('UniqueConstraintViolationException');
  });

  it('is the call inside a batch, or the batch if its rows are refused', async () => {
    const [inside, typo] = [here(), () => Factory.create('user', { emial: 'x' })];
    await pointsAt(inside, () => Factory.batch(typo));
    const twice = () => Factory.createList('tag', 2, { name: 'twice' });
    await pointsAt(here(), () => Factory.batch(twice));
  });

  it('is the outer call, followed by the call in a hook or story', async () => {
    const [inner, unknown] = [here(), () => Factory.create('nobody')];
    const hooked = factory({}, { parent: 'user', afterCreate: unknown });
    const story = defineStory('a story that fails', unknown);
    const failures = [await pointsAt(here(), () => Factory.create(hooked))];
    failures.push(await pointsAt(here(), () => story.load()));
    for (const error of failures) expect(framesOf(error).map(lineOf)).to.include(inner);
  });
});

import assert from 'node:assert/strict';
import * as factoryTs from 'factory.ts';
import { Factory as Fishery } from 'fishery';
import { define, Factory, sequence } from 'mikro-factory';
import rosie from 'rosie';
import { contest, quick } from './harness.js';

const COUNT = quick ? 100 : 200_000;
const emailOf = ({ id, name }) => `${name}${id}@example.com`;

define('person', { id: sequence(), name: 'ada', role: 'member', email: emailOf }, { class: Object });
const fishery = Fishery.define(({ sequence: id, params: { name = 'ada' } }) => ({
  id,
  name,
  role: 'member',
  email: emailOf({ id, name }),
}));
const typed = factoryTs.Sync.makeFactory({
  id: factoryTs.each(i => i + 1),
  name: 'ada',
  role: 'member',
  email: '',
}).withDerivation('email', emailOf);
const rosy = new rosie.Factory()
  .sequence('id')
  .attrs({ name: 'ada', role: 'member' })
  .attr('email', ['id', 'name'], (id, name) => emailOf({ id, name }));
let id = 0;

define('written', () => ({ id: sequence(n => n), name: 'ada', role: 'member', email: emailOf }), { class: Object });

const peers = {
  fishery: () => fishery.build({ name: 'bo' }),
  'factory.ts': () => typed.build({ name: 'bo' }),
  rosie: () => rosy.build({ name: 'bo' }),
  'by hand': () => ({ id: ++id, name: 'bo', role: 'member', email: emailOf({ id, name: 'bo' }) }),
};

const repeat = make => count => {
  let last;
  for (let i = 0; i < count; i++) last = make();
  return last;
};

function against(title, factory) {
  const check = made =>
    assert.deepEqual({ ...made }, { id: made.id, name: 'bo', role: 'member', email: `bo${made.id}@example.com` });
  const makers = { 'mikro-factory': () => Factory.build(factory, { name: 'bo' }), ...peers };
  const contenders = Object.fromEntries(Object.entries(makers).map(([name, make]) => [name, repeat(make)]));
  return contest(
    `A plain object with a sequence, a closure and an override, ${title}`,
    COUNT,
    contenders,
    { check },
    'ns',
    1e6 / COUNT,
  );
}

export const plainFunction = () => against('defined by a function as in the README', 'written');
export const plainObject = () => against('defined by an object', 'person');

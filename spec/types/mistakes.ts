// Compiled, never run: each statement has one mistake, whose error must be short and say what is wrong.
import { define, Factory } from 'mikro-factory';
import { User } from '../app/entities.js';

type Contact = { name: string; email: string };

define('a', { name: 'Ada', emial: 'x', handle: self => self.name }, { class: User });
define('b', f => ({ name: f.faker.person.fullName(), emial: 'x', handle: self => self.name }), { class: User });
define('c', () => ({ emial: 'x' }), { class: User, transient: { postCount: 0 } });
define('d', {}, { class: User, traits: { odd: { name: 'Ada', emial: 'x' } } });
define('e', {}, { class: User, traits: { odd: () => ({ emial: 'x' }) } });
define('f', { emial: 'x' }, { parent: 'user' });
define('g', f => ({ name: `${f.n}`, emial: 'x' }), { parent: 'user' });
define('user', { name: 'Ada', emial: 'x' });
define('user', f => ({ name: `${f.n}`, emial: 'x' }));
define('user', {}, { traits: { odd: { emial: 'x' } } });
define<Contact>('h', { name: 'Ada', emial: 'x' }, { class: Object });
Factory.create('newcomer');
define('i', {}, { parent: 'newcomer' });

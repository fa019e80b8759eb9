// Compiled, never run: each line must type-check, and each that expects an error must have one.
import { EntitySchema, PrimaryKeyProp, ref, type Opt } from '@mikro-orm/core';
import { MikroORM } from '@mikro-orm/sqlite';
import {
  associate,
  define,
  defineStory,
  Factory,
  kinds,
  literal,
  many,
  memoize,
  omit,
  optional,
  paginate,
  sequence,
  trait,
} from 'mikro-factory';
import { Comment, Post, Role, Tag, Team, User } from '../app/entities.js';

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
declare function exactly<Expected>(): <Actual>(
  value: Actual,
  ...proof: Same<Actual, Expected> extends true ? [] : [never]
) => void;

const user = define(
  'user',
  f => ({
    name: f.faker.person.fullName(),
    email: f.next('email'),
    account: f.associate(),
    handle: self => self.name.toLowerCase(),
    posts: self => many(self.postCount, 'post'),
    suspendedAt: optional(() => new Date()),
    settings: literal({ a: 1 }),
  }),
  {
    class: User,
    transient: { postCount: 0 },
    traits: {
      suspended: { suspendedAt: () => new Date() },
      named: (_, name: string) => ({ name }),
      loud: trait<User>({ handle: self => self.name.toUpperCase() }, { afterCreate: made => exactly<User>()(made) }),
    },
    afterCreate: (made, f) => [exactly<User>()(made), exactly<number>()(f.attributes.postCount)],
  },
);
const admin = define(
  'admin',
  { role: Role.Admin, email: sequence(n => `${n}@x`), handle: self => `${self.postCount}` },
  { parent: user },
);

exactly<User>()(admin.build('suspended', 'admin', { postCount: 2, name: undefined, suspendedAt: null, handle: omit }));
exactly<Promise<User[]>>()(user.times(2).trait('named', 'Ada').create());
exactly<Promise<User[]>>()(Factory.createList(user, 2, 'loud', f => ({ name: `${f.index}` })));
exactly<User>()(Factory.stub(User, { account: { address: { city: 'Leeds' } }, posts: [{ title: 'x' }, 3, many(2)] }));
exactly<string>()(Factory.attributesFor(user).email);
exactly<number>()((await user.insert()).id);
exactly<number>()((await Factory.insert(Post, { author: await user.insert() })).author);
exactly<number>()((await Factory.payloadFor(Comment)).post);
exactly<User[]>()(paginate(user).data);
exactly<User[]>()(user.fromJson<'list'>('[]').build());
exactly<User>()(await Factory.repository(user).findOrCreate({ name: 'Ada' }, { postCount: 1 }));
for (const single of user.distribute('name', ['a', 'b'])) exactly<User>()(single.build());

// @ts-expect-error a wrong key
user.build({ emial: 'x' });
// @ts-expect-error a wrong value
user.build({ name: 5 });
// @ts-expect-error a wrong value from a closure
user.build({ name: () => 5 });
// @ts-expect-error a wrong enum value
user.build({ role: 'owner' });
// @ts-expect-error a wrong trait
admin.build('suspnded');
// @ts-expect-error a wrong transient
user.fill({ postCount: 'two' });
// @ts-expect-error a wrong key in a definition
define('wrong', { emial: 'x' }, { class: User });
// @ts-expect-error a wrong value in a definition
define('wrong', () => ({ name: 5 }), { class: User });
// @ts-expect-error a wrong key beside a right one, in a function
define('wrong', f => ({ name: `${f.n}`, emial: 'x' }), { class: User });
// @ts-expect-error a wrong key in a trait
define('wrong', {}, { class: User, traits: { odd: { emial: 'x' } } });
// @ts-expect-error a builder of another entity
Factory.build(Post, { author: Factory.of(Tag) });
// @ts-expect-error a list for one relation
Factory.build(Post, { author: user.times(2) });

const post = Factory.build(Post, {
  author: associate(user, 'suspended', { postCount: 1 }).saved(),
  tags: Factory.of(Tag).range(0, 2),
});
for (const value of [post, ref(post), 1, memoize(() => associate())])
  Factory.build(Comment, { post: value, text: self => self.post.title });

const team = Factory.of(Team)
  .with(2, 'servers', 'online')
  .andWith(1, 'servers', { hostname: 'a' })
  .with(3, 'servers.sites', f => ({ url: `${f.index}` }))
  .with('servers', servers => servers.with(1, 'sites'))
  .with(2, 'members', { 'pivot.role': 'admin' })
  .with(1, 'members', admin);
exactly<Team>()(team.build());
// @ts-expect-error a wrong path
team.with(1, 'servers.sits');
// @ts-expect-error a path that is no relation
team.with('name');
// @ts-expect-error a wrong key at the end of a path
team.with(1, 'servers', { hostnam: 'a' });

const point = define(
  'point',
  { x: 1, id: sequence(n => `p${n}`), label: self => `${self.x}`, owner: user },
  { class: Object, traits: { far: { x: 99 } } },
);
exactly<{ x: number; id: string; label: string; owner: User }>()({ ...point.build('far', { x: 2 }) });
// @ts-expect-error a wrong value for plain data
point.build({ x: 'one' });
exactly<{ size: number }>()(define<{ size: number }>('box', { size: self => self.size }, { class: Object }).build());
define('guess', kinds({ name: 'string' }), { class: User });

const Schema = new EntitySchema<{ id: number }>({ name: 'Schema' });
exactly<number>()(Factory.build(Schema).id);

class Ticket {
  role: Role & Opt = Role.Member;
  state: Opt<'open' | 'closed'> = 'open';
  title: string & Opt = '';
  declare [PrimaryKeyProp]?: 'title';
}
// @ts-expect-error the name of a key is no trait
define('ticket', {}, { class: Ticket }).build('title');
Factory.of(Ticket).build({ role: 'admin', state: 'closed', title: 'x' });
define('ticket', {}, { class: Ticket }).build('admin', 'closed');
// @ts-expect-error a text that has a default is no enum
define('ticket', {}, { class: Ticket }).build('x');

// A function's literal stays an enum value.
define('ticket', f => ({ state: 'open', role: 'admin', title: `${f.n}` }), { class: Ticket });
define('ticket', () => ({ state: 'open' }), { class: Ticket, traits: { shut: () => ({ state: 'closed' }) } });
define('ticket', { state: () => 'open', role: memoize(() => 'admin') }, { class: Ticket });
Factory.create(Ticket, f => ({ state: () => 'closed', role: sequence(n => (n > f.n ? 'admin' : 'member')) }));
define('post', f => ({ body: `${f.n}`, author: { role: 'admin', account: { plan: 'pro' } } }), { class: Post });
define('spot', () => ({ at: { city: 'Leeds' }, tags: ['a'] }), { class: Object }).build({
  at: { city: 'York' },
  tags: ['b'],
});
// @ts-expect-error a wrong enum value from a function
define('ticket', () => ({ state: 'ajar' }), { class: Ticket });

// With `Factories` empty, any name compiles.
Factory.build('anything', 'any_trait', { any: self => self.other }).whatever.at.all();

const story = defineStory('story', async () => ({
  owner: await user.create(),
  posts: await Factory.createList(Post, 2),
}));
exactly<User>()((await story.load()).owner);
exactly<Post>()(story.random('posts'));
// @ts-expect-error a pool is a list
story.random('owner');

defineStory('pooled', async f => exactly<Post[]>()(f.addToPool('posts', await Factory.createList(Post, 2))));
define('bare').build();
define('unsaved', {}, { class: Tag, traits: { dry: trait<Tag>({}, { persist: tag => exactly<Tag>()(tag) }) } });
await Factory.lint({ factories: ['tag', user, Post] });
Factory.rewindSequences('email', 'ticket');
[1, 2].forEach(Factory.rewindSequences);
// @ts-expect-error a sequence is set to a number
Factory.setSequence('email', '5');

const orm = await MikroORM.init({ entities: [User] });
await Factory.setup({ orm, keep: [Tag, Schema], globalStories: [story] });
await Factory.using(orm.em.fork()).create(User);

class CreatePet {
  name!: string;
  ownerId!: number;
  vetId?: string | null;
}
declare class Vet {
  id: string;
}
void Factory.payloadFor(CreatePet, { ownerId: associate(user), vetId: associate(Vet) });
define<CreatePet>('create_pet', { ownerId: associate() }, { class: Object });
// @ts-expect-error The key of a user is no string.
void Factory.payloadFor(CreatePet, { vetId: associate(user) });
// @ts-expect-error Results are typed as loaded only on request.
void user.build().posts.$;

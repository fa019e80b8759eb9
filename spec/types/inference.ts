// Compiled with `declaration`, never run: every export must have a type that can be named.
import { OptionalProps, type Opt, type Ref } from '@mikro-orm/core';
import { define, Factory, memoize, optional, trait, type Builder, type Json } from 'mikro-factory';
import { z } from 'zod';
import { Post, User } from '../app/entities.js';

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
declare function exactly<Expected>(): <Actual>(
  value: Actual,
  ...proof: Same<Actual, Expected> extends true ? [] : [never]
) => void;

export class Customer {
  declare [OptionalProps]?: 'visits';
  id!: number;
  note?: string;
  nickname!: string | null;
  rank: number & Opt = 0;
  visits = 0;
  born!: Date;
  credit!: bigint;
  holidays!: Date[];
  extra!: Record<string, unknown>;
  home!: { city: string; since: Date };
  owner!: User;
  post!: Ref<Post>;
  constructor(
    readonly name: string,
    private secret: string,
    protected pin: number,
  ) {}
}

define('note', { note: optional('x') }, { class: Customer });
define('note', f => ({ note: optional(() => f.faker.lorem.word()) }), { class: Customer });
Factory.build(Customer, { note: memoize(() => optional('x')) });
// @ts-expect-error a required property cannot be left empty
define('note', { name: optional('x') }, { class: Customer });
// @ts-expect-error a wrong value
define('note', { note: optional(5) }, { class: Customer });

export const customer = define(
  'customer',
  { secret: self => self.name, pin: 1 },
  { class: Customer, traits: { open: { secret: '' } } },
);
export const drawn = define('drawn', f => ({ secret: `${f.n}`, note: self => self.name }), { class: Customer });
export const child = define('child', { secret: 'y' }, { parent: customer });
exactly<Customer>()(customer.build('open', { secret: 'y', pin: 2, name: 'Ada' }));
drawn.distribute('secret', ['a', 'b']);
Factory.create(Customer, { secret: 'x', note: self => self.name });
Factory.buildList(drawn, 2, { pin: 1 });
// @ts-expect-error a wrong value for a private property
define('wrong', { secret: 5 }, { class: Customer });
// @ts-expect-error the same from a function
define('wrong', f => ({ secret: f.n }), { class: Customer });
// @ts-expect-error a wrong key beside a private one
define('wrong', { secret: 'x', secert: 'x' }, { class: Customer });
// @ts-expect-error the same in a call
Factory.build(Customer, { secret: 'x', secert: 'x' });

export const attributes = customer.attributesFor();
exactly<string>()(attributes.name);
exactly<Date>()(attributes.born);
type RequiredKeys<T> = { [K in keyof T]-?: undefined extends T[K] ? never : K }[keyof T];
type Always = 'name' | 'born' | 'credit' | 'holidays' | 'extra' | 'home';
true satisfies Same<RequiredKeys<typeof attributes>, Always>;

export const payload = await customer.payloadFor();
true satisfies Same<RequiredKeys<typeof payload>, Always | 'owner' | 'post'>;
exactly<string>()(payload.born);
exactly<string>()(payload.credit);
exactly<string[]>()(payload.holidays);
exactly<{ city: string; since: string }>()(payload.home);
exactly<number>()(payload.owner);
exactly<number>()(payload.post);
exactly<string | undefined>()(payload.note);
payload satisfies Json;
export const userPayload = await Factory.payloadFor(User);
userPayload satisfies Json;
export const row = await customer.insert();

export type Order = { id: number; state: 'open' | 'paid'; note?: string; parts: Order[] };
export const order = define<Order>('order', { id: 1, state: 'open', parts: [] }, { class: Object });
exactly<Order>()(order.build());
exactly<number>()(order.attributesFor().id);
export const orderPayload = await order.payloadFor();
export const plain = define('plain', f => ({ id: f.n, at: new Date(), label: self => `${self.id}` }), {
  class: Object,
});
exactly<string>()((await plain.payloadFor()).at);
const schema = z.object({ size: z.string().transform(Number), home: z.object({ city: z.string(), zip: z.string() }) });
export const body = define('body', { size: '1' }, { schema, traits: { local: { home: { city: 'Oslo' } } } });
exactly<string>()(body.build().size);
exactly<string>()((await Factory.payloadFor(body, 'local', { home: { zip: '1' } })).home.city);
// @ts-expect-error: the input is a string
define('body', { size: 1 }, { schema });
export const loud = trait<User>({ name: 'LOUD' });
export const { build, create } = Factory;
export const { fill, attributesFor, payloadFor } = customer;
export const untyped = define('untyped', f => ({ anything: f.n, other: self => self.anything }));

export const named = <Name extends string>(name: Name) => define(name, f => ({ name: `${f.n}` }), { class: User });
export const results = <E extends object>(builder: Builder<E>) =>
  [builder.attributesFor(), builder.payloadFor(), builder.insert()] as const;

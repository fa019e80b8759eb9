import { inspect } from 'node:util';
import { serialize } from '@mikro-orm/core';
import { Factory } from 'mikro-factory';
import { sqlOf, startOrm } from '../support/database.js';
import { entities } from './entities.js';

const orm = await startOrm('demo', { entities });
await Factory.setup({ orm });

let admin;
const statements = await sqlOf(orm, async () => {
  admin = await Factory.of('admin_user').with(2, 'posts', 'published').with(1, 'posts.comments').create();
});

console.log("await Factory.of('admin_user').with(2, 'posts', 'published').with(1, 'posts.comments').create()\n");
console.log(
  inspect(serialize(admin, { populate: ['account', 'posts.comments'], skipNull: true }), {
    depth: 5,
    colors: process.stdout.isTTY,
  }),
);
console.log(`\nOne flush, ${statements.length} statements:\n\n${statements.join('\n')}`);

await Factory.teardown();
await orm.close();

// The same graph for mikro-factory and for the seeder. Neither uses faker, whose cost would hide theirs.
import { Factory as SeederFactory } from '@mikro-orm/seeder';
import { associate, define, sequence } from 'mikro-factory';
import { Account, Post, User } from './schema.js';

define('account', { name: sequence(n => `Account ${n}`) }, { class: Account });
define('user', { name: 'Ada', email: sequence(n => `user${n}@example.com`), account: associate() }, { class: User });
define('post', { title: sequence(n => `Post ${n}`), body: 'Text', author: associate() }, { class: Post });

let counter = 0;

/** Nested data is the seeder's quickest way to a graph: one `em.create`, and no factory per parent. */
export class PostFactory extends SeederFactory {
  model = Post;

  definition(input) {
    const n = ++counter;
    return {
      title: `Post ${n}`,
      body: 'Text',
      author: input?.author ?? { name: 'Ada', email: `seeded${n}@example.com`, account: { name: `Account ${n}` } },
    };
  }
}

export function graphByHand() {
  const n = ++counter;
  const account = Object.assign(new Account(), { name: `Account ${n}` });
  const author = Object.assign(new User(), { name: 'Ada', email: `hand${n}@example.com`, account });
  return Object.assign(new Post(), { title: `Post ${n}`, body: 'Text', author });
}

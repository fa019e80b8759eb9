import { associate, define, many, sequence } from 'mikro-factory';
import { User } from '../spec/app/entities.js';
import { slugify } from '../spec/app/slugify.js';

sequence('email', n => `user${n}@example.com`);

export const user = define(
  'user',
  f => ({
    name: f.faker.person.fullName(),
    email: f.next('email'),
    account: f.associate(),
    handle: user => slugify(user.name),
    posts: user => many(user.postCount, 'post'),
  }),
  {
    class: User,
    aliases: ['author'],
    transient: { postCount: 0 },
    traits: {
      suspended: { suspendedAt: () => new Date() },
      with_profile: { profile: associate() },
    },
  },
);

define('admin_user', { role: 'admin' }, { parent: 'user' });

define('profile', f => ({ bio: f.faker.person.bio(), user: associate() }));

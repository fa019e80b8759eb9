import { Collection, EntitySchema } from '@mikro-orm/core';

// MikroORM treats an instance that has its fields from the start differently, and TypeScript can compile either way.
const withFields = !process.argv.includes('--no-fields');

export const Account = withFields
  ? class Account {
      id;
      name;
      users = new Collection(this);
    }
  : class Account {
      users = new Collection(this);
    };

export const User = withFields
  ? class User {
      id;
      name;
      email;
      account;
      posts = new Collection(this);
    }
  : class User {
      posts = new Collection(this);
    };

export const Post = withFields
  ? class Post {
      id;
      title;
      body;
      author;
    }
  : class Post {};

const id = { type: 'integer', primary: true };
const text = { type: 'string' };
const children = (entity, mappedBy) => ({ kind: '1:m', entity, mappedBy });
const parent = (entity, inversedBy) => ({ kind: 'm:1', entity, inversedBy });

/** The three tables of a graph, among 40. */
export const entities = [
  new EntitySchema({ class: Account, properties: { id, name: text, users: children(() => User, 'account') } }),
  new EntitySchema({
    class: User,
    properties: {
      id,
      name: text,
      email: { ...text, unique: true },
      account: parent(() => Account, 'users'),
      posts: children(() => Post, 'author'),
    },
  }),
  new EntitySchema({ class: Post, properties: { id, title: text, body: text, author: parent(() => User, 'posts') } }),
  ...Array.from({ length: 37 }, (_, i) => new EntitySchema({ name: `Other${i}`, properties: { id, name: text } })),
];

// Compiled, never run: each line must type-check, and each that expects an error must have one.
import { expect as jest } from '@jest/globals';
import { ref } from '@mikro-orm/core';
import 'mikro-factory/jest';
import { expect as playwright } from 'mikro-factory/playwright';
import 'mikro-factory/vitest';
import { expect as vitest } from 'vitest';
import type { Comment, Post, User } from '../app/entities.js';

declare const post: Post, ada: User, comment: Comment;

await vitest(post).toMatchEntity({ title: vitest.any(String), author: ada, comments: [{ text: 'Hi' }, comment, 3] });
await vitest(post).not.toMatchEntity({ author: { role: 'admin', account: 1 }, tags: vitest.arrayContaining([]) });
await vitest([ref(comment)]).toMatchEntity([{ post, author: ref(ada), parent: null }]);
await vitest(Promise.resolve(post)).resolves.toMatchEntity({ publishedAt: new Date() });
await vitest(post).toBePersisted();
// @ts-expect-error an unknown property
await vitest(post).toMatchEntity({ titel: 'New' });
// @ts-expect-error a wrong type in a collection
await vitest(post).not.toMatchEntity({ comments: [{ text: 5 }] });
// @ts-expect-error not a value of the enum
await vitest(post).toMatchEntity({ status: 'lost' });
// @ts-expect-error neither an entity nor a key
await vitest(post).toMatchEntity({ author: true });

await jest(post).toMatchEntity({ title: jest.any(String), author: ada, comments: [{ text: 'Hi' }, comment, 3] });
await jest(post).not.toMatchEntity({ author: { role: 'admin', account: 1 }, tags: jest.arrayContaining([]) });
await jest([ref(comment)]).toMatchEntity([{ post, author: ref(ada), parent: null }]);
await jest(Promise.resolve(post)).resolves.toMatchEntity({ publishedAt: new Date() });
await jest(post).toBePersisted();
// @ts-expect-error an unknown property
await jest(post).toMatchEntity({ titel: 'New' });
// @ts-expect-error a wrong type in a collection
await jest(post).not.toMatchEntity({ comments: [{ text: 5 }] });
// @ts-expect-error not a value of the enum
await jest(post).toMatchEntity({ status: 'lost' });
// @ts-expect-error neither an entity nor a key
await jest(post).toMatchEntity({ author: true });

await playwright(post).toMatchEntity({
  title: playwright.any(String),
  author: ada,
  comments: [{ text: 'Hi' }, comment, 3],
});
await playwright(post).not.toMatchEntity({
  author: { role: 'admin', account: 1 },
  tags: playwright.arrayContaining([]),
});
await playwright([ref(comment)]).toMatchEntity([{ post, author: ref(ada), parent: null }]);
await playwright(Promise.resolve(post)).resolves.toMatchEntity({ publishedAt: new Date() });
await playwright(post).toBePersisted();
// @ts-expect-error an unknown property
await playwright(post).toMatchEntity({ titel: 'New' });
// @ts-expect-error a wrong type in a collection
await playwright(post).not.toMatchEntity({ comments: [{ text: 5 }] });
// @ts-expect-error not a value of the enum
await playwright(post).toMatchEntity({ status: 'lost' });
// @ts-expect-error neither an entity nor a key
await playwright(post).toMatchEntity({ author: true });

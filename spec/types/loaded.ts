// Compiled and run, with `TypeOptions.loaded` switched on: what is typed as loaded must be loaded.
import { ref, wrap, type EntityManager, type Loaded } from '@mikro-orm/core';
import { Factory, type Builder } from 'mikro-factory';
import { Comment, Post, User } from '../app/entities.js';

declare module 'mikro-factory' {
  interface TypeOptions {
    loaded: true;
  }
}

const titleOf = (comment: Loaded<Comment, 'post'>): string => comment.post.$.title;
const tagsOf = (comment: Loaded<Comment, 'post.tags' | 'post.author.teams'>): number => comment.post.$.tags.$.length;
const postsOf = (user: Loaded<User, 'posts.comments'>): number => user.posts.$.length;

/** For each way to make an entity, what its relations hold. */
export async function readRelations(): Promise<unknown[][]> {
  const post = { title: 'Hello', author: { name: 'Ada' } };
  const comments = [
    await Factory.create(Comment, { post }),
    ...(await Factory.createList(Comment, 1, { post })),
    await Factory.of(Comment).create({ post }),
    Factory.build(Comment, { post }),
    Factory.stub(Comment, { post }),
    ...Factory.of(Comment).times(1).stub({ post }),
  ];
  return comments.map(comment => [
    titleOf(comment),
    tagsOf(comment),
    comment.post.$.author.name,
    postsOf(comment.post.get().author),
    comment.post.$.author.posts.$[0].comments.$.length,
    comment.replies.$.length,
  ]);
}

export async function useAsEntity(em: EntityManager): Promise<void> {
  const user = await Factory.create(User);
  const post: Post = await Factory.create(Post, { author: user });
  const comment = await Factory.create(Comment, { post: ref(post) });
  user.posts.add(post);
  comment.author = null;
  comment.author = user;
  wrap(user).assign({ name: 'Ada' });
  await em.populate(user, ['teams']);
  await em.find(Post, { author: user });
  em.create(Comment, { text: '', post, author: user });
  // @ts-expect-error A nullable relation stays nullable.
  void Factory.build(Comment).author.posts;
  // @ts-expect-error What is read from the database is not loaded.
  void (await Factory.repository(User).first()).posts.$;
}

export const buildAny = <E>(builder: Builder<E>): E => builder.build();
export const inferred = () => Factory.build(Comment);
export const inferredPosts = () => Factory.build(User).posts.$;

import { defineStory, Factory } from 'mikro-factory';

export const tags = defineStory('tags', async () => ({ tags: await Factory.createList('tag', 4) }));

export const blog = defineStory('blog', async () => {
  await tags.load();
  const editor = await Factory.create('admin_user');
  const posts = await Factory.createList('post', 3, 'published', {
    author: editor,
    tags: () => tags.randomSet('tags', 2),
  });
  return { editor, posts };
});

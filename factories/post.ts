import { Factory, many } from 'mikro-factory';
import { Associate, Define, Fake, Lazy, Sequence, Trait, type Context } from 'mikro-factory/decorators';
import { Post, User } from '../spec/app/entities.js';
import { slugify } from '../spec/app/slugify.js';

@Define('post', { class: Post })
export class PostFactory {
  status = 'draft';
  @Fake(faker => faker.lorem.sentence()) title!: string;
  @Fake(faker => faker.lorem.sentences(2)) body!: string;
  @Sequence(n => n * 10) position!: number;
  @Lazy<Post>(post => slugify(post.title)) slug!: string;
  @Associate() author!: User;

  @Trait() published() {
    return { status: 'published', publishedAt: new Date('2024-05-01T09:00:00Z') };
  }

  @Trait() tagged(_: Context, count = 2) {
    return { tags: many(count, 'tag') };
  }

  @Trait() by(_: Context, name: string) {
    return { author: () => Factory.repository(User).findOrCreate({ name }) };
  }
}

@Define('pinned_post')
export class PinnedPostFactory extends PostFactory {
  override position = 0;
}

import { associate, define } from 'mikro-factory';

define('comment', f => ({ text: f.faker.lorem.sentence(), post: associate() }), {
  traits: { signed: { author: associate() } },
});

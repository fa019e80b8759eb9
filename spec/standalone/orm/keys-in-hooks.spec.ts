import { wrap } from '@mikro-orm/core';
import { expect } from 'chai';
import { associate, Factory, many } from 'mikro-factory';
import { fails } from '../../support/helpers.js';
import { entity, toMany, toOne, withSchema } from '../../support/schemas.js';

describe('a hook that runs before saving', () => {
  const schemas = () => {
    const Writer = entity('Writer', { stories: toMany(() => Story, 'writer') });
    const Story = entity('Story', { writer: toOne(() => Writer), editor: toOne(() => Writer, { ref: true }) });
    return [Writer, Story];
  };

  for (const hook of ['afterBuild', 'beforeCreate']) {
    it(`${hook} cannot read the missing key of an association, but MikroORM can`, () => {
      const [Writer, Story] = schemas();
      return withSchema([Writer, Story], async () => {
        const story = work => Factory.of(Story)[hook](work);
        const reads = [
          made => [Factory.build(Writer), made.writer.id],
          made => made.writer.id,
          made => made.editor.id,
          async made => (await made).writer.id,
        ];
        for (const read of reads) await fails(story(read).create(), 'UNSAVED_KEY', 'Writer.id');
        const writer = Factory.of(Writer)[hook](made => made.stories[0].id);
        await fails(writer.create({ stories: many(1) }), 'UNSAVED_KEY', 'Story.id');

        await story(made => expect(made.writer.id).to.be.a('number')).create({ writer: associate().saved() });
        const made = await story((each, f) => {
          expect([each.id, wrap(each.writer, true).hasPrimaryKey()]).to.eql([undefined, false]);
          JSON.stringify(each);
          f.em.getComparator().prepareEntity(each.writer);
          each.editor = wrap(each.writer).toReference();
        }).create();
        expect(made.editor.id).to.equal(made.writer.id).and.be.a('number');
      });
    });
  }
});

import { expect } from 'chai';
import { defineStory, Factory } from 'mikro-factory';
import { clubSchemas } from '../../support/clubs.js';
import { rejection } from '../../support/helpers.js';
import { withSchema } from '../../support/schemas.js';

describe('autoRefresh', () => {
  it('covers the entities of a global story', () => {
    const { Note, all } = clubSchemas();
    const notice = defineStory('notice', () => Factory.create(Note));
    const work = async orm => {
      await Factory.beginTest('edit');
      const em = orm.em.fork();
      (await em.findOneOrFail(Note, notice.state.id)).text = 'edited';
      await em.flush();
      expect(notice.state.text).to.equal('edited');
    };
    return withSchema(all, work, { autoRefresh: true, globalStories: [notice] });
  });
  it("keeps created entities up to date with other EntityManagers' flushes", () => {
    const { Note, all } = clubSchemas();
    const work = async orm => {
      const note = await Factory.create(Note);
      const edit = async (em, text) => {
        (await em.findOneOrFail(Note, note.id)).text = text;
        await em.flush();
        return note.text;
      };
      expect(await edit(orm.em.fork(), 'flushed')).to.equal('flushed');
      expect(await orm.em.fork().transactional(em => edit(em, 'committed'))).to.equal('committed');
      await rejection(
        orm.em.fork().transactional(em => edit(em, 'aborted').then(() => Promise.reject(new Error('abort')))),
      );
      expect(note.text).to.equal('committed');
      await Factory.teardown();
      expect(await edit(orm.em.fork(), 'after teardown')).to.equal('committed');
    };
    return withSchema(all, work, { autoRefresh: true });
  });
});

import { expect } from 'chai';
import { Factory } from 'mikro-factory';
import { rowCounts, sqlOf } from '../../support/database.js';
import { fails } from '../../support/helpers.js';
import { entity, toMany, toOne, withSchema } from '../../support/schemas.js';

for (const orphanRemoval of [true, false]) {
  describe(`a one-to-many collection ${orphanRemoval ? 'with' : 'without'} orphan removal`, () => {
    function withProject(work) {
      const Project = entity('Project', { tasks: { ...toMany(() => Task, 'project'), orphanRemoval } });
      const Task = entity('Task', { project: toOne(() => Project, { nullable: !orphanRemoval }) });
      return withSchema([Project, Task], async orm => {
        const projects = Factory.of(Project).with(2, 'tasks');
        await work({ orm, Task, projects, project: await projects.create() });
        expect(await sqlOf(orm, () => Factory.em.flush()), 'a later flush').to.eql([]);
      });
    }
    const dropFirst = project => void project.tasks.remove(project.tasks[0]);

    it('has a removal saved by save and by afterCreate', () =>
      withProject(async ({ orm, Task, projects, project }) => {
        dropFirst(project);
        await Factory.save(project);
        const hooked = await projects.afterCreate(dropFirst).create();
        for (const each of [project, hooked]) await Factory.repository(Task).assert.count(1, { project: each });
        expect((await rowCounts(orm)).task).to.equal(orphanRemoval ? 2 : 4);
      }));

    it('has a removal noticed by reload, and its changes discarded for good', () =>
      withProject(async ({ Task, project }) => {
        dropFirst(project);
        await fails(Factory.reload(project), 'UNSAVED_CHANGES', 'tasks');
        project.tasks.add(Factory.build(Task, { project }));
        await Factory.reload(project, { discard: true });
        expect(project.tasks.map(task => task.project === project)).to.eql([true, true]);
      }));

    it('is up to date after a read of the repository', () =>
      withProject(async ({ orm, Task, projects, project }) => {
        await orm.em.fork().nativeDelete(Task, project.tasks[0].id);
        expect(await Factory.repository(projects).find(project.id)).to.equal(project);
        expect(project.tasks).to.have.lengthOf(1);
      }));
  });
}

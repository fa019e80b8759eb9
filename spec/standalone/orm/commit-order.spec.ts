import { EntitySchema } from '@mikro-orm/core';
import { entity, expectEveryStrategy, toOne, withSchema } from '../../support/schemas.js';

describe('a required relation with an optional way back', () => {
  it('is saved when it belongs to a single-table subclass whose sibling comes first', () => {
    const Person = entity('Person', { kind: { type: 'string' } }, { discriminatorColumn: 'kind', abstract: true });
    const subclass = (name, properties) =>
      new EntitySchema({ name, extends: Person, discriminatorValue: name, properties });
    const Pupil = subclass('Pupil', {});
    const Teacher = subclass('Teacher', { faculty: toOne(() => Faculty) });
    const Faculty = entity('Faculty', { head: toOne(() => Teacher, { nullable: true }) });
    const Lesson = entity('Lesson', { pupil: toOne(() => Pupil), teacher: toOne(() => Teacher) });
    return withSchema([Person, Pupil, Teacher, Faculty, Lesson], () =>
      expectEveryStrategy(Lesson, { person: 2, faculty: 1, lesson: 1 }),
    );
  });
});

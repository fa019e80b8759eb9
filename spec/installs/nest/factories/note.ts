import { Define, Fake } from 'mikro-factory/decorators';

@Define('note')
export class NoteFactory {
  @Fake(faker => faker.lorem.sentence()) text!: string;
  @Fake(faker => faker.date.future()) dueAt!: Date;
}

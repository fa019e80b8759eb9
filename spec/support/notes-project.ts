import { MikroORM } from '@mikro-orm/core';
import { connection, database } from './database.js';
import { Project } from './project.js';
import { entity } from './schemas.js';

const DRIVERS = { sqlite: 'SqliteDriver', postgresql: 'PostgreSqlDriver', mariadb: 'MariaDbDriver' };
let projects = 0;

/** A project with one entity, one factory and a MikroORM config, on a database that outlasts its runs. */
export class NotesProject extends Project {
  constructor(files, { name = `notes_${process.pid}_${++projects}_test`, commonJs = false } = {}) {
    super();
    const { clientUrl } = connection(name);
    this.name = name;
    this.connection = clientUrl ? { clientUrl } : { dbName: this.path(`${name}.db`) };
    const sources = {
      'note.js': `import { EntitySchema } from '@mikro-orm/core';
        export const Note = new EntitySchema({ name: 'Note', properties: { id: { type: 'integer', primary: true }, text: { type: 'string' } } });`,
      'mikro-orm.config.js': `import { ${DRIVERS[database]} } from '@mikro-orm/${database}';
        import { Note } from './note.js';
        export default { driver: ${DRIVERS[database]}, entities: [Note], ...${JSON.stringify(this.connection)} };`,
      'factories/note.js': `import { define } from 'mikro-factory';
        import { Note } from '../note.js';
        define('note', f => ({ text: f.faker.string.uuid() }), { class: Note });`,
      ...files,
    };
    this.write(
      commonJs
        ? {
            'package.json': '{}',
            ...Object.fromEntries(Object.entries(sources).map(([file, text]) => [file, toCommonJs(text)])),
          }
        : sources,
    );
  }

  /** Looks at the project's database from outside. */
  async inspect(work) {
    const Note = entity('Note', { text: { type: 'string' } });
    const orm = await MikroORM.init({ ...connection(this.name), ...this.connection, entities: [Note] });
    try {
      await orm.schema.ensureDatabase();
      return await work(orm, Note);
    } finally {
      await orm.close(true);
    }
  }

  texts() {
    return this.inspect(async (orm, Note) => (await orm.em.fork().findAll(Note)).map(note => note.text));
  }
}

function toCommonJs(text) {
  return text
    .replace(/import (.*?) from ('.*?');/g, 'const $1 = require($2);')
    .replace('export default', 'module.exports =')
    .replace(/export const (\w+) =/, 'const $1 = exports.$1 =');
}

import { errors } from '../../../errors.js';
import { allMetadataOf, type MikroORM } from '../../../orm/base/core.js';
import { becomesEmpty, serverLocks } from '../../workers/locks.js';
import { readMark, writeMark } from '../../schema/mark.js';
import { openManagement } from '../../location/management.js';
import { withSideConnection } from '../../location/side-connection.js';
import { rewindAutoIncrements } from '../../workers/counters.js';
import { COPY_MARK, isCopy, type Host, type ListedCopy } from '../../workers/host.js';
import { backticked, copyObjects } from './copy-objects.js';
import { nameOnServer, SHORTENED } from '../../workers/names.js';

/** MariaDB sets this comment as it creates a copy, so a run that is killed before the mark leaves one that we know. */
const UNFINISHED = 'A copy made by mikro-factory.';

/** How many milliseconds a connection gets to leave. */
const PATIENCE = 100;

export async function mysqlHost(orm: MikroORM): Promise<Host> {
  const { run, close } = await openManagement(orm);
  const describe = async (name: string) =>
    (await run('select * from information_schema.schemata where schema_name = ?', [name]))[0];
  const markOf = (name: string) => readMark(orm.em, { name, run });
  const isLeftAlone = (name: string) =>
    becomesEmpty(() => run('select 1 from information_schema.processlist where db = ?', [name]), PATIENCE);
  return {
    tryLock: serverLocks(orm, run),
    endsConnections: true,
    nameFor: nameOnServer,
    async isAvailable(name) {
      const found = await describe(name);
      return !found || ((found.SCHEMA_COMMENT === UNFINISHED || isCopy(await markOf(name))) && isLeftAlone(name));
    },
    markOf,
    async listCopies(source) {
      const copies: ListedCopy[] = [];
      for (const found of await run('select * from information_schema.schemata')) {
        const name = String(found.SCHEMA_NAME);
        const isNamedAfter = name.startsWith(`${source}_`);
        if (!isNamedAfter && !SHORTENED.test(name)) continue;
        const mark = await markOf(name);
        if (found.SCHEMA_COMMENT === UNFINISHED || isCopy(mark)) copies.push({ name, mark, isNamedAfter });
      }
      return copies;
    },
    ensureCopyable: () => Promise.resolve(orm).then(refuseOtherDatabases),
    counters: () => Promise.resolve(''),
    rewind: (source, name) => rewindAutoIncrements(run, source, name),
    async copy(source, name) {
      const found = await describe(source);
      await run(`create database ${backticked(name)} character set ? collate ? /*M!100500 comment ? */`, [
        found?.DEFAULT_CHARACTER_SET_NAME,
        found?.DEFAULT_COLLATION_NAME,
        UNFINISHED,
      ]);
      await writeMark(orm.em, COPY_MARK, { name, run });
      await withSideConnection(orm, source, inSource => copyObjects(inSource, source, name));
      return true;
    },
    drop: async name => void (await run(`drop database if exists ${backticked(name)}`)),
    close,
  };
}

/** On MySQL a schema is a database, and statements that name one do not go to the copy. */
function refuseOtherDatabases(orm: MikroORM): void {
  const entities = allMetadataOf(orm.em).filter(meta => meta.schema && !meta.embeddable && !meta.virtual);
  const schema = orm.em.schema ?? orm.config.get('schema');
  const named = schema ? [`the ORM ("${schema}")`] : entities.map(meta => `${meta.className} ("${meta.schema}")`);
  if (named.length === 0) return;
  throw errors.invalidInput(
    `Workers would share the database that is named by the \`schema\` of ${named.join(', ')}.`,
    'Remove `schema`, or run the tests without workers and without `databaseSuffix`.',
  );
}

import { readdirSync } from 'node:fs';
import { basename } from 'node:path';
import { MikroORM } from '@mikro-orm/core';
import { expect } from 'chai';
import { Factory } from 'mikro-factory';
import { connection, database, version } from '../../../support/database.js';
import { inWorker } from '../../../support/lasting-database.js';
import { Project } from '../../../support/project.js';
import { entity } from '../../../support/schemas.js';

if (database === 'sqlite')
  describe('a SQLite file', () => {
    let project;
    beforeEach(() => (project = new Project()));

    /** Resolves to the name of the file that the worker used. */
    function run(file, ormOptions = {}, options = {}) {
      const config = { ...connection('any'), dbName: project.path(file), ...(version === 6 && { connect: false }) };
      const orm = () => MikroORM.init({ ...config, entities: [entity('Note')], ...ormOptions });
      return inWorker(1, { orm, ...options }, async () => {
        await Factory.create('Note');
        expect(await Factory.em.count('Note')).to.equal(1);
        return basename(Factory.database.name);
      });
    }

    it('is created with its missing folders', async () => {
      expect(await run('a/b/app_test.db')).to.equal('app_test_w1.db');
      expect(await run('c/d/app_test.db', {}, { databasePerWorker: false })).to.equal('app_test.db');
    });

    if (process.platform !== 'win32')
      it('is copied for a worker under libSQL', async () => {
        const { LibSqlDriver: driver } = await import('@mikro-orm/libsql');
        for (const _ of ['made', 'kept']) expect(await run('app_test.db', { driver })).to.equal('app_test_w1.db');
        expect(readdirSync(project.directory).sort()).to.eql(['app_test.db', 'app_test_w1.db', 'package.json']);
      });

    if (version === 7)
      it('runs without copies under node:sqlite', async () => {
        const { NodeSqliteDialect, SqliteDriver: driver } = await import('@mikro-orm/sql');
        const driverOptions = new NodeSqliteDialect(project.path('app_test.db'));
        expect(await run('app_test.db', { driver, driverOptions }, { databasePerWorker: false })).to.equal(
          'app_test.db',
        );
      });
  });

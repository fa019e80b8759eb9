import type { WorkersDialect } from '../../workers/dialect.js';

interface MongoConnection {
  getClient(): { db(name: string): { dropDatabase(): Promise<unknown> } };
}

export const workers: WorkersDialect = {
  marks: undefined,
  openHost: undefined,
  openLocks: undefined,
  dropTemporary: undefined,
};

export const mongoWorkers: WorkersDialect = {
  ...workers,
  async dropTemporary(orm, name) {
    await orm.reconnect();
    await (orm.em.getConnection() as unknown as MongoConnection).getClient().db(name).dropDatabase();
  },
};

import type { INestApplication } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import { Factory } from 'mikro-factory';
import { isolate } from 'mikro-factory/jest';
import request from 'supertest';
import { AppModule } from '../../src/postgresql/app.module';

describe.each(['transaction', 'delete'] as const)('notes under %s', mode => {
  let app: INestApplication;
  const texts = async () =>
    (await request(app.getHttpServer()).get('/notes')).body.map((note: { text: string }) => note.text);

  isolate(mode);
  beforeEach(async () => {
    app = (await Test.createTestingModule({ imports: [AppModule] }).compile()).createNestApplication();
    await app.listen(0, '127.0.0.1');
  });
  afterEach(() => app.close());

  it('shows what the test created', async () => {
    await Factory.create('note', { text: 'Mine' });
    expect(await texts()).toEqual(['Welcome', 'Mine']);
    process.stdout.write(`using ${Factory.database.name}\n`);
  });

  it('saves a payload, unless the check of a migration refuses it', async () => {
    await request(app.getHttpServer())
      .post('/notes')
      .send(await Factory.payloadFor('note'))
      .expect(201);
    await request(app.getHttpServer())
      .post('/notes')
      .send(await Factory.payloadFor('note', { text: '' }))
      .expect(500);
    await Factory.repository('note').assert.count(2);
  });

  it('starts with the rows of the migrations alone', async () => expect(await texts()).toEqual(['Welcome']));
});

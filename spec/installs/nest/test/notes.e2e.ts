import { MikroORM } from '@mikro-orm/core';
import type { INestApplication } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import { Factory } from 'mikro-factory';
import { useFactories } from 'mikro-factory/jest';
import request from 'supertest';
import { AppModule } from '../src/app';

let app: INestApplication;

useFactories({
  async orm() {
    app = (await Test.createTestingModule({ imports: [AppModule] }).compile()).createNestApplication();
    await app.listen(0, '127.0.0.1');
    return app.get(MikroORM);
  },
});
afterAll(() => app.close());

it('shows what the test created', async () => {
  const note = await Factory.create('note');
  expect(note.dueAt).toBeInstanceOf(Date);
  await request(app.getHttpServer())
    .get('/notes')
    .expect(200, [{ id: note.id, text: note.text, dueAt: note.dueAt.toISOString() }]);
});

it('saves a payload', async () => {
  const body = await Factory.payloadFor('note');
  await request(app.getHttpServer()).post('/notes').send(body).expect(201);
  await Factory.repository('note').assert.count(1, { text: body.text });
});

it('starts clean', () => request(app.getHttpServer()).get('/notes').expect(200, []));

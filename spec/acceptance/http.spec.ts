import { expect } from 'chai';
import { Factory } from 'mikro-factory';
import { startServer } from '../app/server.js';
import { rowCounts } from '../support/database.js';

describe('an application with a RequestContext per request', () => {
  let app;
  before(async () => (app = await startServer(Factory.orm)));
  after(() => app.close());

  for (const turn of ['first', 'next']) {
    it(`sees the rows of the ${turn} test alone, and takes attributesFor as a body`, async () => {
      const user = await Factory.create('user');
      const body = Factory.attributesFor('user');
      const { id } = await app.post('/signups', body);
      expect(await app.get('/users')).to.eql([user.email, body.email]);
      expect(await Factory.repository('user').find(id)).to.include(body);
    });
  }

  it('takes payloadFor as a body, with the key of a saved parent', async () => {
    const body = await Factory.payloadFor('post', 'published');
    expect(await rowCounts(Factory.orm)).to.eql({ account: 1, user: 1 });
    expect(body).to.include({
      publishedAt: '2024-05-01T09:00:00.000Z',
      author: (await Factory.repository('user').first()).id,
    });
    await Factory.repository('post').assert.exists({ id: (await app.post('/posts', body)).id, author: body.author });
  });

  it('keeps concurrent requests apart when one fails', async () => {
    const [one, two] = Factory.attributesForList('user', 2);
    const responses = await Promise.all([one, one, two].map(body => app.post('/signups', body)));
    expect(responses.filter(response => response.error)).to.have.lengthOf(1);
    expect(await rowCounts(Factory.orm)).to.eql({ account: 2, user: 2 });
  });
});

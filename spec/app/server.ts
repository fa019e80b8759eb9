import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { RequestContext } from '@mikro-orm/core';
import { Account, Post, User } from './entities.js';

const escape = text => text.replace(/[&<]/g, character => `&#${character.charCodeAt(0)};`);

async function route({ em }, request) {
  switch (`${request.method} ${request.url}`) {
    case 'GET /': {
      const users = await em.findAll(User, { orderBy: { id: 'asc' } });
      return `<!doctype html><title>Users</title><ul>${users.map(user => `<li>${escape(user.name)}</li>`).join('')}</ul>`;
    }
    case 'GET /users':
      return (await em.findAll(User, { orderBy: { id: 'asc' } })).map(user => user.email);
    case 'POST /signups': {
      const user = em.create(User, { ...(await json(request)), account: em.create(Account, { name: 'Personal' }) });
      await em.flush();
      return { id: user.id };
    }
    case 'POST /posts': {
      const post = em.create(Post, await json(request));
      await em.flush();
      return { id: post.id };
    }
    default:
      throw new Error(`No route for ${request.url}`);
  }
}

/** The sample application on loopback, with a RequestContext per request. */
export async function startServer(orm, port = 0) {
  const server = createServer((request, response) => {
    RequestContext.create(orm.em, () =>
      route(orm, request).then(
        body =>
          typeof body === 'string'
            ? response.setHeader('content-type', 'text/html; charset=utf-8').end(body)
            : response.end(JSON.stringify(body)),
        error => response.writeHead(400).end(JSON.stringify({ error: error.message })),
      ),
    );
  });
  await once(server.listen(port, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${server.address().port}`;
  return {
    url,
    get: async path => (await fetch(url + path)).json(),
    post: async (path, body) => (await fetch(url + path, { method: 'POST', body: JSON.stringify(body) })).json(),
    close: () => server.close().closeAllConnections(),
  };
}

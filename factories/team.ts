import { associate, define } from 'mikro-factory';

define('team', f => ({ name: f.faker.commerce.department() }));

define('membership', { role: 'member', team: associate(), user: associate() });

define('server', f => ({ hostname: `web-${f.n}`, state: 'online', team: associate() }));

import { define } from 'mikro-factory';

export const account = define('account', f => ({ name: f.faker.company.name() }));

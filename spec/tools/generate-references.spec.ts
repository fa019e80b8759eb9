import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import { Project, succeeds, tsconfig } from '../support/project.js';

describe('mikro-factory generate, for plain columns that hold keys', () => {
  it('leaves them to autofill, which gives the keys of real rows', async () => {
    const project = new Project({
      'tsconfig.json': tsconfig(),
      'mikro-factory.config.ts': "export default { references: { buyerId: 'Tenant' } };",
      'mikro-orm.config.ts': `import { defineConfig, EntitySchema } from '@mikro-orm/sqlite';
        const key = { type: 'integer' };
        export const Tenant = new EntitySchema({ name: 'Tenant', properties: { id: { ...key, primary: true } } });
        export const Sale = new EntitySchema({ name: 'Sale', properties: {
          id: { ...key, primary: true }, tenantId: { ...key }, buyerId: { ...key }, legacyId: { ...key },
        } });
        export default defineConfig({ dbName: ':memory:', entities: [Tenant, Sale] });`,
    });
    await succeeds(project.cli('generate', '--dir', 'factories'));
    expect(readFileSync(project.path('factories/sale.ts'), 'utf8').match(/\w+Id:/g)).to.eql(['legacyId:']);
  });
});

import { join } from 'node:path';
import { version } from './database.js';
import { Project, root, tsconfig } from './project.js';

/** A copy of the sample application, as its own project on SQLite. */
export function sampleProject({ factories = true, dbName = ':memory:', files = {} } = {}) {
  const project = new Project({
    'tsconfig.json': tsconfig({ experimentalDecorators: true, emitDecoratorMetadata: true }),
    'mikro-orm.config.ts': `
      import { ReflectMetadataProvider } from '@mikro-orm/decorators/legacy';
      import { defineConfig, MikroORM } from '@mikro-orm/sqlite';
      import { entities } from './spec/app/entities.js';
      const config = defineConfig({ entities, dbName: '${dbName}', metadataProvider: ReflectMetadataProvider });
      ${dbName === ':memory:' ? '' : `const orm = await MikroORM.init(config); await orm.schema.${version === 6 ? 'updateSchema' : 'update'}(); await orm.close();`}
      export default config;`,
    ...files,
  });
  for (const path of ['spec/app/entities.ts', 'spec/app/slugify.ts', ...(factories ? ['factories'] : [])])
    project.copy(join(root, path), path);
  return project;
}

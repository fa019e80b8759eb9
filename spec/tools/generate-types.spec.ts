import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import { Project, succeeds, tsconfig } from '../support/project.js';

describe('mikro-factory generate, for types that are narrower than their columns', () => {
  it('writes members of the declared unions and enums', async () => {
    const project = new Project({
      'tsconfig.json': tsconfig(),
      'parcel.ts': `import type { Opt } from '@mikro-orm/core';
        export enum Speed { Slow = 'slow', Fast = 'fast' }
        type Status = 'packed' | 'sent';
        class Item { status!: Status; }
        export class Box { speed!: Speed; }
        export class Parcel extends Item {
          id!: number; speed!: Speed; mode!: Speed; size!: 10 | 20; side?: Opt<'left' | 'right'>; code!: \`P\${number}\`; box!: Box;
        }`,
      'mikro-orm.config.ts': `import { defineConfig, EntitySchema } from '@mikro-orm/sqlite';
        import { Box, Parcel, Speed } from './parcel.js';
        const text = { type: 'text' };
        const box = new EntitySchema({ class: Box, embeddable: true, properties: { speed: text } });
        const parcel = new EntitySchema({ class: Parcel, properties: {
          id: { type: 'number', primary: true }, status: text, speed: text, side: text, code: text, size: { type: 'integer' },
          mode: { enum: true, items: () => Speed }, box: { kind: 'embedded', entity: () => Box },
        } });
        export default defineConfig({ dbName: ':memory:', entities: [parcel, box] });`,
    });
    await succeeds(project.cli('generate', '--dir', 'factories'));
    await succeeds(project.cli('generate', '--dir', 'decorated', '--decorators'));
    expect(readFileSync(project.path('factories/parcel.ts'), 'utf8'))
      .to.include("status: 'packed',")
      .and.include("speed: 'slow' as Parcel['speed'],")
      .and.include('Give code a value');
    await succeeds(project.tsc());
  });
});

import { join } from 'node:path';
import { Migrator } from '@mikro-orm/migrations';
import { defineConfig } from '@mikro-orm/postgresql';
import { Note } from '../app';

export default defineConfig({
  clientUrl: process.env.NOTES_URL,
  entities: [Note],
  extensions: [Migrator],
  migrations: { path: join(__dirname, 'migrations'), silent: true },
});

// The set-up file that the plugin adds to a project. Vitest runs it before each spec file.
import { inject } from 'vitest';
import { joinPlugin } from './shell.js';
import { useFactories } from './vitest.mjs';

useFactories(joinPlugin(inject('mikro-factory' as never)));

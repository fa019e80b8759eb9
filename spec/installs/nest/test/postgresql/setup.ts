import { useFactories } from 'mikro-factory/jest';

useFactories({ schema: 'migrations' });

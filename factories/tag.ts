import { define, sequence } from 'mikro-factory';

define('tag', { name: sequence(n => `tag-${n}`) });

import { connection } from '../support/database.js';
import { entities } from './entities.js';

export default { ...connection('sample_test'), entities };

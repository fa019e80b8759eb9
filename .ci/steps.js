// The steps of .ci/run. The long chains come first, so that the short steps fill the lanes at the end.
import { runInLanes } from './lanes.js';

const NODE_24 = 'PATH="$PWD/node_modules/.bin:$PATH"';
/** The titles in `versioned` that depend neither on MikroORM's version nor on that of Node.js. */
const SAME_IN_ALL_VERSIONS =
  '/^(the verdicts of (mocha|vitest)|mocha without|decorators work|mikro-factory (types --watch|lint))|prints (the seed|a profile)/i';

/** All runs on MariaDB share one server, and so the names of its databases. */
const serversOf = args => (args.includes('mariadb') ? ['mariadb'] : []);

/** Specs in the checkout. The `standalone` suite and its parts keep files under fixed names in .tmp. */
const specs = args => ({
  run: `npm run --silent specs -- ${args} --fail-zero`,
  uses: [...serversOf(args), ...(/standalone|storage/.test(args) ? ['.tmp'] : [])],
});

/** Specs on the packages of a folder in .ci, which has one working copy. */
const specsOn = (folder, args, env = '') => ({
  run: `${env} .ci/${folder}/run ${args} --fail-zero`.trim(),
  uses: [...serversOf(args), folder],
});

// Everything runs on SQLite with MikroORM 7. The other steps run what depends on their database or version.
// A step without NODE_24 in a folder of .ci runs on the machine's Node.js, which is slower and has no compile cache.
const passed = await runInLanes([
  specsOn('mikro-orm-6', 'sqlite offline acceptance standalone'),
  specsOn('mikro-orm-6', `versioned --invert -g '${SAME_IN_ALL_VERSIONS}'`),
  specsOn('mikro-orm-6', 'postgresql acceptance saving isolation connecting', NODE_24),
  specsOn('mikro-orm-6', 'mariadb acceptance saving isolation', NODE_24),
  specsOn('mikro-orm-6', "postgresql playwright -g 'sample application.*webServer'"),
  specs('sqlite offline acceptance standalone'),
  specs('postgresql acceptance storage isolation preparation runners'),
  specs('mariadb acceptance storage isolation preparation runners'),
  // An install from a git URL repeats the `npm ci` of this run, so it is tried only before a release.
  specs("installs --invert -g 'from a git URL'"),
  specs('sqlite runners'),
  specs('sqlite tools'),
  specs('sqlite playwright'),
  specs("postgresql playwright -g 'development database|worker has died|a server and a database'"),
  { run: 'npm run --silent lint' },
  { run: `${NODE_24} node benchmarks/run.js --quick` },
  // PGlite's driver is for one exact version of MikroORM.
  specsOn('pglite', 'postgresql acceptance', `${NODE_24} DATABASE_URL=memory://`),
  // The oldest releases of the peer range that can be installed.
  // 6.6.0 objects to the checkout's other drivers, though it loads none of them.
  specsOn('oldest-6', 'postgresql saving', 'MIKRO_ORM_ALLOW_VERSION_MISMATCH=1'),
  // After any insert of a table-per-type entity, the next flush of 7.0.2 writes its inherited columns again.
  specsOn('oldest-7', "postgresql saving --invert -g 'a table per type writes each table'", NODE_24),
  // Without MONGO_URL, these say that they did not run.
  { ...specs('mongodb'), uses: ['mongodb'] },
  { ...specsOn('mikro-orm-6', 'mongodb'), uses: ['mongodb', 'mikro-orm-6'] },
  { run: 'npm run --silent api:check' },
]);
process.exitCode = passed ? 0 : 1;

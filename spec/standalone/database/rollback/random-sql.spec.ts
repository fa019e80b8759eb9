import { expect } from 'chai';
import fc from 'fast-check';
import { database } from '../../../support/database.js';
import { Ledger, pick, reasonOf } from '../../../support/ledger.js';

const CODE = pick({
  sqlite: [
    'create trigger noted after update on item begin insert into log values (new.name); end',
    "create trigger fatal before insert on log when new.line = 'fatal' begin select raise(rollback, 'fatal'); end",
  ],
  postgresql: [
    "create function bump() returns int language sql as 'update item set amount = amount + 1 returning 1'",
    "create function noted() returns trigger language plpgsql as 'begin insert into log values (new.name); return null; end'",
    'create trigger noted after update on item for each row execute function noted()',
    'create constraint trigger later after delete on item initially deferred for each row execute function noted()',
  ],
  mariadb: [
    'create function bump() returns int begin update item set amount = amount + 1; return 1; end',
    'create trigger noted after update on item for each row insert into log values (new.name)',
  ],
});

const STATEMENTS = [
  ...['a', 'b', 'precious'].map(name => `insert into item (name) values ('${name}')`),
  'update item set amount = amount + 1',
  "update item set amount = amount - 1 where name = 'a'",
  "delete from item where name = 'b'",
  "insert into log values ('; commit; --')",
  "insert into log values ('fatal')",
  'select name, amount from item order by name',
  'select count(*) as n from log',
  'select * from nowhere',
  ...pick({
    sqlite: ["insert or ignore into item (name) values ('a')", 'create table if not exists extra (id int)'],
    postgresql: [
      'select count(*) as n from bump()',
      "set local app.mode = 'local'",
      "select set_config('app.mode', 'session', false)",
      "select coalesce(current_setting('app.mode', true), '') as mode",
      'set transaction read only',
      'create table if not exists extra (id int)',
      "update item set amount = 5; insert into log values ($$';$$)",
    ],
    mariadb: ['select bump() as n', "update item set amount = 5; insert into log values ('\\';')", 'truncate log'],
  }),
];
const CONTROLS = ['begin', 'commit', 'rollback', 'savepoint s', 'rollback to savepoint s', 'release savepoint s'];
const SCRIPTS =
  database === 'sqlite' ? [] : ['begin; update item set amount = 7; commit', 'delete from log; commit; select 1'];

const dressed = statements =>
  fc
    .tuple(
      fc.constantFrom('', '/* commit; */ ', '-- begin\n'),
      fc.constantFrom(...statements),
      fc.constantFrom('', ';', ' /* ; */'),
    )
    .map(parts => parts.join(''));
const { step } = fc.letrec(tie => ({
  step: fc.oneof(
    { maxDepth: 2 },
    { arbitrary: dressed(STATEMENTS), weight: 3 },
    fc.record({ aborts: fc.boolean(), steps: fc.array(tie('step'), { maxLength: 3 }) }),
  ),
}));
const ofOneConnection = fc.array(dressed([...STATEMENTS, ...CONTROLS, ...CONTROLS, ...SCRIPTS]), {
  minLength: 3,
  maxLength: 8,
});
const ofTransactions = fc.array(step, { minLength: 1, maxLength: 4 });
/** The other connection keeps to rows that the first never locks, or the two would wait for each other for ever. */
const ofTwoConnections = fc.record({
  aborts: fc.boolean(),
  steps: fc.array(
    fc.oneof(
      fc.constantFrom(
        "insert into item (name) values ('a')",
        "insert into log values ('first')",
        'select count(*) as n from log',
      ),
      fc.record({
        aside: fc.constantFrom(
          "insert into item (name) values ('c')",
          "insert into log values ('second')",
          'select name from item order by name',
          'select count(*) as n from log',
        ),
      }),
    ),
    { minLength: 2, maxLength: 4 },
  ),
});

async function perform(ledger, em, steps, seen) {
  for (const each of steps) {
    const sql = each.aside ?? each;
    const running = each.steps
      ? em.transactional(async inner => {
          await perform(ledger, inner, each.steps, seen);
          if (each.aborts) throw new Error('abort');
        })
      : (each.aside ? ledger.fork() : em).execute(sql);
    seen.push(await running.then(rows => (!each.steps && /select /.test(sql) ? rows : 'ok'), reasonOf));
  }
  return seen;
}

describe('random SQL on a development database', () => {
  function holdsFor(title, programs, numRuns, options) {
    it(`gives ${title} the results that they have without isolation, or refuses them by name`, async () => {
      const ledger = await new Ledger(CODE, options).start();
      const before = await ledger.state();
      let equal = 0;
      const property = fc.asyncProperty(programs, async steps => {
        const work = () => perform(ledger, ledger.fork(), [...steps, 'rollback'], []);
        const isolated = await ledger.isolated(work);
        expect(await ledger.state()).to.eql(before);
        if (isolated.refusal) return void expect(isolated.refusal.message).to.include("isolate('delete')");
        if (isolated.result.includes('failed: UNSAFE_RESET')) return;

        expect(isolated).to.eql(await ledger.plainly(work));
        equal++;
      });
      const restore = async () => {
        if (database === 'postgresql') await ledger.run('reset all');
        for (const sql of [
          'drop table if exists extra',
          'delete from item',
          'delete from log',
          "insert into item (name) values ('precious')",
        ])
          await ledger.run(sql);
      };
      const runs = Number(process.env.PROPERTY_RUNS ?? numRuns);
      await fc
        .assert(property.afterEach(restore), { seed: Number(process.env.PROPERTY_SEED ?? 5), numRuns: runs })
        .finally(() => ledger.stop());
      expect(equal, 'the programs that were not refused').to.be.above(runs / 3);
    });
  }

  const oneConnection = { pool: { min: 1, max: 1 } };
  holdsFor('raw statements and scripts', ofOneConnection, 80, oneConnection);
  holdsFor('nested transactions', ofTransactions, 60, oneConnection);
  // SQLite has no second connection to compare with.
  if (database !== 'sqlite') holdsFor('transactions that overlap', fc.tuple(ofTwoConnections), 20);
});

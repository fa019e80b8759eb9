// What migrations put into a database beside the entities' tables, and questions that a copy must answer alike.

const MIGRATED = 'create table mikro_orm_migrations (id int primary key, name varchar(255))';
const SEED = "insert into note (id, text) values (7, 'it''s a ? \\ é')";

export const OBJECTS = {
  sqlite: () => [
    'pragma journal_mode = wal',
    'pragma user_version = 12',
    MIGRATED,
    SEED,
    'create table log (id integer primary key autoincrement, n int check (n > 0), twice int as (n * 2), bytes blob)',
    "insert into log (id, n, bytes) values (40, 1, x'00ff')",
    'create trigger logging after insert on note begin insert into log (n) values (5); end',
    'create view logged as select n from log',
  ],
  mariadb: name => [
    `alter database ${name} character set latin1 collate latin1_german1_ci`,
    MIGRATED,
    SEED,
    'create sequence tickets start with 100 nocache',
    `create table log (id int primary key auto_increment, n int check (n > 0), twice int as (n * 2) stored,
      hidden int invisible default 3, ticket int default nextval(tickets), bytes blob, label text default '${name}.log')`,
    "insert into log (id, n, hidden, bytes) values (40, 1, 9, x'00ff'), (41, 2, 8, null)",
    'update log set id = 0 where id = 41',
    'create table a_child (log_id int, foreign key (log_id) references log (id))',
    'insert into a_child values (40)',
    'create table history (n int) with system versioning',
    'insert into history values (1)',
    'update history set n = 2',
    `create function total() returns int reads sql data return (select count(*) from ${name}.log)`,
    `create procedure add_log() insert into \`${name}\`.log (n) values (5)`,
    `create trigger logging after insert on ${name}.note for each row call ${name}.add_log()`,
    'create view logged as select n, total() as total from log',
    'create view a_view as select * from logged',
    'create event nightly on schedule every 1 day disable do delete from log',
  ],
  postgresql: name => [
    MIGRATED,
    SEED,
    'do $$ begin create role copy_reader; exception when duplicate_object then null; end $$',
    `alter database ${name} set search_path = public, "Odd one"`,
    `alter database ${name} set app.tenant = 'a, b=c'`,
    `alter role current_user in database ${name} set work_mem = '5MB'`,
    `grant create on database ${name} to copy_reader`,
    `create schema "Odd one" authorization copy_reader; create extension citext;
    create collation loose (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
    create type mood as enum ('sad', 'fine'); alter type mood add value 'meh' before 'fine';
    create domain positive as int default 1 check (value > 0); create type pair as (n positive, moods mood[]);
    create sequence tickets start 100 increment 5;
    create function doubled(int) returns int immutable language sql as 'select $1 * 2';
    create table log (id int generated always as identity (start 40) primary key, gone int, n positive,
      twice int generated always as (doubled(n)) stored, ticket int default nextval('tickets'), bytes bytea, pair pair,
      name citext unique, word text collate loose, data jsonb, ratio float8, at timestamptz,
      state varchar(9) default 'a' check (state in ('a', 'b')), check (n between 1 and 99 and n <> 50));
    alter table log drop gone;
    insert into log (n, bytes, pair, name, data, ratio, at) values (1, '\\x00ff', (2, '{sad}'), 'Ann', 'null', 0.1::float8 + 0.2, 'infinity');
    create index on log (lower(name)) where data ? 'a' and state in ('a', 'b');
    create table "Odd one".parts (id serial, kind int, log_id int references log deferrable, primary key (id, kind)) partition by list (kind);
    create table part_one partition of parts for values in (1); create table part_rest partition of parts default;
    create index on parts (log_id); insert into parts (kind, log_id) values (1, 40), (2, null);
    create table uses (id int, kind int, foreign key (id, kind) references parts);
    create table parent (n int check (n > 0)); create table child (m int) inherits (parent); alter table parent add later int;
    insert into child values (1, 2, 3); alter table parent add check (n > 5) not valid;
    create unlogged table bare (); insert into bare default values;
    create function add_log() returns trigger language plpgsql as 'begin insert into log (n) values (5); return new; end';
    create trigger logging after insert on note for each row execute function add_log();
    create trigger logging after insert on parts for each row execute function add_log(); alter table part_one disable trigger logging;
    create constraint trigger late after delete on log initially deferred for each row execute function add_log();
    create view logged with (security_barrier) as select n from log group by id;
    create function all_logged() returns setof logged language sql begin atomic select * from logged; end;
    create materialized view totals as select count(*) from log; create unique index on totals (count);
    create materialized view unfilled as select 1 with no data;
    create rule keep as on delete to child do instead nothing; create statistics pairs on n, twice from log;
    alter table log enable row level security; create policy mine on log for select to copy_reader using (n > 1);
    grant select, update (n) on log to copy_reader; revoke execute on function doubled from public;
    alter table parts owner to copy_reader; alter default privileges in schema public grant select on tables to copy_reader;
    comment on table log is 'a'; comment on column log.n is 'b'; comment on constraint log_pkey on log is 'c';
    comment on trigger logging on note is 'd'; comment on type pair is 'e';
    create function ignore() returns event_trigger language plpgsql as 'begin end';
    create event trigger watching on ddl_command_end when tag in ('DROP VIEW') execute function ignore()`.replaceAll(
      /(?<=of |on |into |references |table )parts/g,
      '"Odd one".parts',
    ),
  ],
};

const EVERYWHERE = ['select * from note', 'select * from log order by id', 'select * from logged order by n'];

export const QUESTIONS = {
  sqlite: [
    ...EVERYWHERE,
    'pragma journal_mode',
    'pragma user_version',
    'select name, sql from sqlite_master order by name',
  ],
  mariadb: [
    ...EVERYWHERE,
    'select hidden from log order by id',
    'select * from a_view order by n',
    'select n, row_start, row_end from history for system_time all order by n',
    'select @@collation_database',
    'show create table a_child',
    'select event_name, status, starts from information_schema.events where event_schema = database()',
  ],
  postgresql: [
    ...EVERYWHERE,
    'select tableoid::regclass::text, * from parts order by id',
    'select * from parent, child, totals, bare',
    'select * from all_logged() order by n',
    "select current_setting('app.tenant') a, current_setting('work_mem') b, current_setting('search_path') c",
    'select datacl::text, datconnlimit from pg_database where datname = current_database()',
    `select relname, relacl::text, relowner::regrole::text, relrowsecurity, relpersistence, obj_description(oid)
      from pg_class where oid >= 16384 and relname !~ '^pg_' order by 1`,
    'select policyname, roles::text, qual from pg_policies',
    'select tgrelid::regclass::text, tgname, tgenabled from pg_trigger where not tgisinternal order by 1, 2',
    'select count(*) from pg_index where not indisvalid',
  ],
};

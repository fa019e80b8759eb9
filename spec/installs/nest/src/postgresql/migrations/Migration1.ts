import { Migration } from '@mikro-orm/migrations';

export class Migration1 extends Migration {
  override up() {
    this.addSql(
      "create table note (id serial primary key, text varchar(255) not null check (text <> ''), due_at timestamptz not null)",
    );
    this.addSql("insert into note (text, due_at) values ('Welcome', now())");
  }
}

import { MikroORM } from '@mikro-orm/core';
import { MikroOrmModule } from '@mikro-orm/nestjs';
import { PostgreSqlDriver } from '@mikro-orm/postgresql';
import { Module, type OnModuleInit } from '@nestjs/common';
import { NotesController } from '../app';
import config from './mikro-orm.config';

@Module({
  imports: [MikroOrmModule.forRootAsync({ driver: PostgreSqlDriver, useFactory: () => config })],
  controllers: [NotesController],
})
export class AppModule implements OnModuleInit {
  constructor(private readonly orm: MikroORM) {}

  async onModuleInit() {
    await this.orm.migrator.up();
  }
}

import { Entity, EntityManager, PrimaryKey, Property } from '@mikro-orm/core';
import { LibSqlDriver } from '@mikro-orm/libsql';
import { MikroOrmModule } from '@mikro-orm/nestjs';
import { Body, Controller, Get, Module, Post } from '@nestjs/common';

@Entity()
export class Note {
  @PrimaryKey() id!: number;
  @Property() text!: string;
  @Property() dueAt!: Date;
}

@Controller('notes')
export class NotesController {
  constructor(private readonly em: EntityManager) {}

  @Get()
  list() {
    return this.em.findAll(Note);
  }

  @Post()
  add(@Body() body: { text: string; dueAt: string }) {
    return this.em.transactional(async em => em.create(Note, body));
  }
}

@Module({
  imports: [MikroOrmModule.forRoot({ driver: LibSqlDriver, dbName: ':memory:', entities: [Note] })],
  controllers: [NotesController],
})
export class AppModule {}

import { entity, toOne } from './schemas.js';

/** Clubs and players, which refer to each other, and notes, which stand alone. */
export function clubSchemas() {
  const Country = entity('Country');
  const Club = entity('Club', {
    country: toOne(() => Country),
    captain: toOne(() => Player, { nullable: true, deleteRule: 'restrict' }),
  });
  const Player = entity('Player', { club: toOne(() => Club), name: { type: 'string', unique: true } });
  const Note = entity('Note', { text: { type: 'string', unique: true } });
  return { Country, Club, Player, Note, all: [Country, Club, Player, Note] };
}

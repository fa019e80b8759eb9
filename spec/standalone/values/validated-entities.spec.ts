import { EntitySchema } from '@mikro-orm/core';
import { expect } from 'chai';
import * as v from 'class-validator';
import { Factory } from 'mikro-factory';
import { fails } from '../../support/helpers.js';
import { id, withSchema } from '../../support/schemas.js';
import { decorate } from '../../support/validation.js';

function validated(target, properties, rules, options = {}) {
  return new EntitySchema({ class: decorate(target, rules), properties: { id, ...properties }, ...options });
}

describe('entities with class-validator decorators', () => {
  it('get values that both the rules and the columns accept', () => {
    class Member {
      motto = '';
    }
    const schema = validated(
      Member,
      {
        contact: { type: 'string', length: 18, unique: true },
        handle: { type: 'string', length: 6, unique: true },
        level: { type: 'smallint' },
        fee: { type: 'decimal', precision: 4, scale: 2 },
        site: { type: 'string', nullable: true },
        note: { type: 'string', nullable: true },
        motto: { type: 'string' },
        story: { type: 'text' },
      },
      {
        contact: [v.IsEmail()],
        handle: [v.Matches(/^[a-c]+$/), v.MinLength(4)],
        level: [v.Min(32_000)],
        fee: [v.IsDecimal()],
        site: [v.IsUrl()],
        note: [v.IsOptional(), v.IsUrl()],
        motto: [v.IsNotEmpty()],
        story: [v.MinLength(400)],
      },
    );
    return withSchema([schema], async () => {
      await Factory.insertList(Member, 20);
      for (const member of [...(await Factory.createList(Member, 60)), Factory.stub(Member)]) {
        expect(v.validateSync(member)).to.eql([]);
        expect([member.contact.length <= 18, member.handle.length <= 6, member.level <= 32_767]).not.to.include(false);
        expect(member.note ?? null).to.equal(null);
      }
    });
  });

  it('use every value that the rules leave a unique column', () => {
    class Seat {}
    const schema = validated(Seat, { place: { type: 'integer', unique: true } }, { place: [v.Min(11), v.Max(14)] });
    return withSchema([schema], async () => {
      await Factory.create(Seat, { place: 12 });
      expect((await Factory.createList(Seat, 3)).map(seat => seat.place)).to.have.members([11, 13, 14]);
      await fails(Factory.create(Seat), 'UNIQUE_EXHAUSTED', 'Seat.place');
    });
  });

  it('are refused when a rule and its column disagree', () => {
    class Badge {}
    const schema = validated(Badge, { code: { type: 'string', length: 4 } }, { code: [v.MinLength(5)] });
    return withSchema([schema], () => fails(Factory.create(Badge), 'MISSING_ATTRIBUTE', 'Badge.code', 'minLength(5)'));
  });
});

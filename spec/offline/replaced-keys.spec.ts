import { EntitySchema } from '@mikro-orm/core';
import { expect } from 'chai';
import { associate, Factory } from 'mikro-factory';
import { factory } from '../support/helpers.js';

class Shelf {}
class Jar {}

describe('a foreign key that has a property of its own', () => {
  const id = () => ({ type: 'number', primary: true });
  const shelf = new EntitySchema({ class: Shelf, properties: { id: id() } });
  const jar = new EntitySchema({
    class: Jar,
    properties: {
      id: id(),
      shelf: { kind: 'm:1', entity: () => Shelf },
      shelfId: { type: 'number', persist: false, fieldName: 'shelf_id' },
    },
  });
  before(() => Factory.setup({ entities: [shelf, jar], factories: false }));
  after(() => Factory.teardown());

  it('follows the association that replaces it, under build too', () => {
    const keyed = factory({ shelfId: 999 }, { class: Jar });
    expect(keyed.build().shelfId).to.equal(999);
    expect(keyed.build({ shelf: associate() }).shelfId).to.equal(undefined);
    expect(keyed.build({ shelf: associate({ id: 5 }) }).shelfId).to.equal(5);
  });
});

import { randomUUID } from 'node:crypto';
import { expect } from 'chai';
import { associate } from 'mikro-factory';
import { factory, fails, plain } from '../support/helpers.js';

describe('the members of a class', () => {
  it('are seen by a closure: getters, methods and initializers', () => {
    class Box {
      width = 4;
      token = randomUUID();
      #depth = 2;
      get depth() {
        return this.#depth;
      }
      get area() {
        return this.width * this.height;
      }
      times(n) {
        return this.area * n;
      }
    }
    const box = factory(
      { label: self => `${self.times(self.depth)} ${self.token}`, height: 3 },
      { class: Box },
    ).build();
    expect(box.label).to.equal(`24 ${box.token}`);
  });

  it('are seen when the constructor takes arguments, and so is what it derives', () => {
    class Page {
      state = 'new';
      constructor(title) {
        this.title = title;
        this.slug = `${title}-${randomUUID()}`;
      }
    }
    const page = factory({ path: self => `/${self.slug}`, title: self => self.state }, { class: Page }).build();
    expect(page.path)
      .to.equal(`/${page.slug}`)
      .and.match(/^\/new-/);
  });

  it('cannot be given when they are only a getter or a private field', async () => {
    class Box {
      #width = 1;
      get area() {
        return this.#width;
      }
    }
    await fails(() => factory({ area: 2 }, { class: Box }).build(), 'UNKNOWN_ATTRIBUTE', 'no setter');
    await fails(() => factory({ width: 2 }, { class: Box }).build(), 'UNKNOWN_ATTRIBUTE', '#width');
  });
});

describe('`self` given to a nested factory', () => {
  it('becomes the finished object', () => {
    class Keeper {}
    for (const type of [Object, Keeper]) {
      const pet = factory({ keeper: null }, { class: type });
      const cage = plain({ pet: null });
      const keeper = factory(
        { pet: self => associate(pet, { keeper: self }), cage: self => cage.fill({ pet: pet.fill({ keeper: self }) }) },
        { class: type },
      ).build();
      expect(keeper.pet.keeper).to.equal(keeper).and.equal(keeper.cage.pet.keeper);
    }
  });
});

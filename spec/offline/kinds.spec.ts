import { expect } from 'chai';
import { define, Factory, kinds } from 'mikro-factory';
import { plain } from '../support/helpers.js';

describe('kinds', () => {
  class Article {
    static factory = { title: 'string', slug: 'call|makeSlug|string', owner: 'factory|Owner' };
    static makeSlug(text) {
      return text.replaceAll(' ', '_');
    }
  }
  define('Owner', { is: 'owner' }, { class: Object });

  it('turns short strings into values, and leaves any other as it is', () => {
    const names = [
      'string',
      'text',
      'email',
      'integer',
      'boolean',
      'date',
      'location.streetAddress',
      'factory:Owner',
      'example.com',
      'person.nobody',
    ];
    const made = plain(kinds({ ...Object.fromEntries(names.map(name => [name, name])), five: 5 })).build();
    expect(made).to.deep.include({
      'factory:Owner': { is: 'owner' },
      'example.com': 'example.com',
      'person.nobody': 'person.nobody',
      five: 5,
    });
    expect([made.integer, made.boolean, made.date].map(value => value.constructor)).to.eql([Number, Boolean, Date]);
    expect(made.email).to.match(/^\S+@example\.\w+$/);
    expect(made['location.streetAddress']).to.match(/^\d+ /);
    expect(made.text.length).to.be.greaterThan(made.string.length);
  });

  it("reads a class's `static factory`, and no other string", () => {
    const article = Factory.build(Article, { title: 'factory|Owner' });
    expect(article).to.deep.include({ title: 'factory|Owner', owner: { is: 'owner' } });
    expect(article.slug).to.match(/^\w+_\w+$/);
  });
});

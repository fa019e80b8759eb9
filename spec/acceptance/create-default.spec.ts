import { expect } from 'chai';
import { associate, Factory } from 'mikro-factory';
import { sharedData } from 'mikro-factory/mocha';
import { rowCounts } from '../support/database.js';
import { fails, rejection } from '../support/helpers.js';

const accountOfNext = async () => (await Factory.create('user')).account;

describe('createDefault', () => {
  it('gives the entity to every association of its type, unless the call says otherwise', async () => {
    const account = await Factory.createDefault('account');
    await Factory.createList('comment', 2, 'signed');
    expect((await rowCounts(Factory.orm)).account).to.equal(1);
    expect(Factory.build('user').account).to.equal(account);
    expect(Factory.build('user', { account: associate() }).account).not.to.equal(account);
    const other = await Factory.create('account');
    expect(Factory.of('user').reuse(other).build().account).to.equal(other);
  });

  it('ends with its test, or its row', async () => {
    const first = await Factory.createDefault('account');
    await Factory.beginTest('another');
    expect(await accountOfNext()).not.to.equal(first);
    const second = await Factory.createDefault('account');
    await Factory.remove(second);
    expect(await accountOfNext()).not.to.equal(second);
  });

  it('is undone with its batch or transaction', async () => {
    const kept = await Factory.em.transactional(em => Factory.using(em).createDefault('account'));
    const failing = work => async em => {
      await work(em);
      throw new Error('Undo');
    };
    const make = em => Factory.using(em).createDefault('account');
    const attempts = [
      () => Factory.batch(failing(() => Factory.createDefault('account'))),
      () => Factory.em.transactional(failing(make)),
      () => Factory.em.transactional(failing(em => em.transactional(make))),
    ];
    for (const attempt of attempts) {
      expect((await rejection(attempt())).message).to.equal('Undo');
      expect((await accountOfNext()).id).to.equal(kept.id);
    }
  });

  it('refuses a list', () => fails(Factory.createDefault(Factory.of('account').times(2)), 'INVALID_INPUT', 'reuse'));

  describe('in sharedData', () => {
    let shared;
    sharedData(async () => void (shared = await Factory.createDefault('account')));

    it('lasts for the group, under the default of a test', async () => {
      const own = await Factory.createDefault('account');
      expect(await accountOfNext()).to.equal(own);
      await Factory.beginTest('another');
      expect(await accountOfNext()).to.equal(shared);
    });
  });
});

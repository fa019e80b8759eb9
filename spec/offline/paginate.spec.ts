import { expect } from 'chai';
import { paginate } from 'mikro-factory';
import { fails, plain } from '../support/helpers.js';

describe('paginate', () => {
  const item = plain(f => ({ position: f.index }));

  it('builds one page whose figures agree', () => {
    expect(paginate(item, { page: 3, perPage: 2, total: 5 })).to.eql({
      data: [{ position: 4 }],
      meta: { pagination: { page: 3, perPage: 2, total: 5, count: 1, totalPages: 3 } },
    });
    expect(paginate(item, { page: 9, total: 5 }).data).to.eql([]);
    expect(paginate(item.times(25)).meta.pagination).to.eql({
      page: 1,
      perPage: 10,
      total: 25,
      count: 10,
      totalPages: 3,
    });
  });

  it('refuses figures that cannot be', () => fails(() => paginate(item, { page: 0 }), 'INVALID_INPUT', '`page`'));
});

import { expect } from 'chai';
import { associate, defineTrait, sequence } from 'mikro-factory';
import { plain } from '../support/helpers.js';

describe('a sequence in a global trait', () => {
  const inner = plain({ code: 0 });
  const forms = {
    'an object': { code: sequence() },
    'a function': () => ({ code: sequence() }),
    'an async function': async () => (await 0, { code: sequence() }),
    'a closure': { code: () => sequence() },
    'a list': () => ({ code: [sequence()] }),
    'an association': () => ({ code: associate(inner, { code: sequence() }) }),
  };
  for (const [form, body] of Object.entries(forms)) {
    it(`counts on across factories when it is written in ${form}`, async () => {
      defineTrait(`coded by ${form}`, body);
      const codes = [];
      for (const each of [plain({}), plain({ code: 0 }), plain({}, { use: `coded by ${form}` })])
        codes.push((await each.buildAsync(`coded by ${form}`)).code);
      expect(codes.map(code => Number(code.code ?? code))).to.eql([1, 2, 3]);
    });
  }
});

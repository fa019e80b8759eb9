import type * as Regexpp from '@eslint-community/regexpp';
import type { Faker } from '@faker-js/faker';
import { requirePackage } from '../../support/modules.js';
import { remember, toList } from '../../support/values.js';

type Node = Regexpp.AST.Element | Regexpp.AST.Pattern;

const PRINTABLE = Array.from({ length: 95 }, (_, i) => String.fromCharCode(32 + i));
const trees = new Map<string, Regexpp.AST.Pattern>();
const alphabets = new WeakMap<Node, readonly string[]>();

/** A text that is likely to match. A quantifier repeats up to `stretch` more times. Assertions are ignored. */
export function textLike(pattern: RegExp, faker: Faker, stretch: number): string {
  const captured = new Map<Node, string>();
  const write = (node: Node): string => {
    switch (node.type) {
      case 'Pattern':
      case 'Group':
      case 'CapturingGroup': {
        const text = faker.helpers.arrayElement(node.alternatives).elements.map(write).join('');
        captured.set(node, text);
        return text;
      }
      case 'Quantifier': {
        const length = faker.number.int({ min: node.min, max: Math.min(node.max, node.min + stretch) });
        return Array.from({ length }, () => write(node.element)).join('');
      }
      case 'Character':
        return String.fromCodePoint(node.value);
      case 'Backreference':
        return toList(node.resolved).reduce((text, group) => text + (captured.get(group) ?? ''), '');
      case 'Assertion':
        return '';
      default: {
        const alphabet = remember(alphabets, node, () => alphabetOf(node.raw, pattern.flags));
        return alphabet.length > 0 ? faker.helpers.arrayElement(alphabet) : '';
      }
    }
  };
  return write(treeOf(pattern));
}

export function treeOf(pattern: RegExp): Regexpp.AST.Pattern {
  const parse = (): Regexpp.AST.Pattern =>
    requirePackage<typeof Regexpp>('@eslint-community/regexpp').parseRegExpLiteral(String(pattern)).pattern;
  return remember(trees, String(pattern), parse);
}

/** The characters of a class, with letters and digits several times over, so that they are drawn most. */
function alphabetOf(source: string, flags: string): string[] {
  const test = new RegExp(source, flags.replace(/[gy]/g, ''));
  const printable = PRINTABLE.filter(each => test.test(each));
  const plain = printable.filter(each => /[a-z\d]/i.test(each));
  if (printable.length > 0) return [...printable, ...plain, ...plain];
  return Array.from({ length: 0xd800 }, (_, code) => String.fromCharCode(code)).filter(each => test.test(each));
}

import { isIdentifier, tokensOf, type Token } from '../../sql/tokens.js';
import * as terms from './terms.js';
import { coerce, COMPARISONS, constant, expectKind, Unsupported, type Kind, type Term } from './terms.js';
import type { Dialect } from '../../database/dialects/dialect.js';
import { DAY } from '../believable/time.js';

type ColumnLookup = (name: string) => Term | undefined;

const TYPES: [RegExp, Kind][] = [
  [/^(text|varchar|character|bpchar|char)$/, 'text'],
  [/^(numeric|decimal|(small|big)?int(eger|[248])?|real|double|float[48]?|signed|unsigned)$/, 'number'],
  [/^(date|datetime|timestamp(tz)?)$/, 'moment'],
  [/^time$/, 'time'],
  [/^interval$/, 'interval'],
];
const TYPE_WORDS = ['varying', 'precision', 'with', 'without', 'time', 'zone', 'integer'];
const NUMBER = /^(\d+\.?\d*|\.\d+)(e[+-]?\d+)?/i;

const kindOfType = (name: string): Kind | undefined => TYPES.find(([pattern]) => pattern.test(name))?.[1];

/** Parses the expression of a check constraint. Gives `undefined` if the solver does not support a part of it. */
export function parseCheck(sql: string, dialect: Dialect, column: ColumnLookup): Term | undefined {
  try {
    return new Parser(sql, dialect, column).whole();
  } catch (error) {
    if (error instanceof Unsupported) return undefined;
    throw error;
  }
}

class Parser {
  private readonly tokens: Token[];
  private position = 0;

  constructor(
    private readonly sql: string,
    private readonly dialect: Dialect,
    private readonly column: ColumnLookup,
  ) {
    this.tokens = [...tokensOf(sql, dialect.name)];
  }

  whole(): Term {
    this.take('check');
    const term = expectKind(this.or(), 'number');
    if (this.position < this.tokens.length) throw new Unsupported();
    return term;
  }

  /** Moves past these words and signs, if they come next. */
  private take(...values: string[]): boolean {
    const found = values.every((value, i) => {
      const token = this.tokens[this.position + i];
      return token?.value === value && (token.kind === 'word' || token.kind === 'sign');
    });
    if (found) this.position += values.length;
    return found;
  }

  private next(): Token {
    const token = this.tokens[this.position++];
    if (!token) throw new Unsupported();
    return token;
  }

  /** Gives `result` if `closing` comes next, and moves past that. */
  private before<T>(closing: string, result: T): T {
    if (!this.take(closing)) throw new Unsupported();
    return result;
  }

  private list(closing: string): Term[] {
    const items = [this.or()];
    while (this.take(',')) items.push(this.or());
    return this.before(closing, items);
  }

  private or(): Term {
    const left = this.and();
    return this.take('or') ? terms.some([left, this.or()]) : left;
  }

  private and(): Term {
    const left = this.predicate();
    return this.take('and') ? terms.all([left, this.and()]) : left;
  }

  private compare(left: Term, sign: string, right: Term): Term {
    return terms.compare(left, sign, right, this.dialect.features.comparesWithoutCase);
  }

  private predicate(): Term {
    if (this.take('not')) return terms.not(this.predicate());
    const left = this.sum();
    const sign = [...COMPARISONS.keys()].sort((a, b) => b.length - a.length).find(each => this.take(...each));
    if (sign) {
      const join = this.take('any', '(') ? terms.some : this.take('all', '(') ? terms.all : undefined;
      if (!join) return this.compare(left, sign, this.sum());
      return join(this.before(')', this.array()).map(item => this.compare(left, sign, item)));
    }
    if (this.take('is', 'not')) return terms.not(this.is(left));
    if (this.take('is')) return this.is(left);
    return this.take('not') ? terms.not(this.membership(left)) : this.membership(left);
  }

  private is(left: Term): Term {
    if (this.take('null')) return terms.isNull(left);
    const truth = this.take('true') ? left : this.before('false', terms.not(left));
    return terms.combined('number', [truth], ([value]) => (value === undefined ? undefined : Number(Boolean(value))));
  }

  private membership(left: Term): Term {
    if (this.take('in', '(')) return terms.some(this.list(')').map(item => this.compare(left, '=', item)));
    if (this.take('like')) return terms.like(left, this.sum(), this.dialect.features.likeIgnoresCase);
    if (this.take('ilike')) return terms.like(left, this.sum(), true);
    if (!this.take('between')) return left;
    return terms.all([this.compare(left, '>=', this.before('and', this.sum())), this.compare(left, '<=', this.sum())]);
  }

  private array(): Term[] {
    const items = this.take('array', '[') ? this.list(']') : this.take('(') && this.before(')', this.array());
    if (!items) throw new Unsupported();
    const kind = this.take(':', ':') ? this.type() : undefined;
    return kind ? items.map(item => coerce(item, kind)) : items;
  }

  private sum(): Term {
    return this.chain(['+', '-'], () => this.chain(['*', '%'], () => this.signed()));
  }

  private chain(signs: readonly string[], read: () => Term): Term {
    let term = read();
    for (let sign; (sign = signs.find(each => this.take(each)));) term = terms.calculate(term, sign, read());
    return term;
  }

  private signed(): Term {
    if (this.take('-')) return terms.calculate(constant('number', 0), '-', this.signed());
    let term = this.primary();
    while (this.take(':', ':')) term = this.cast(term);
    return term;
  }

  private cast(term: Term): Term {
    const kind = this.type();
    return expectKind(coerce(term, kind), kind);
  }

  private type(): Kind {
    const kind = kindOfType(this.next().value);
    while (TYPE_WORDS.some(word => this.take(word)) || this.take('[', ']'));
    if (this.take('(')) this.list(')');
    if (!kind) throw new Unsupported();
    return kind;
  }

  private primary(): Term {
    if (this.take('(')) return this.before(')', this.or());
    if (this.take('cast', '(')) return this.before(')', this.cast(this.before('as', this.or())));
    if (this.take('true')) return constant('number', 1);
    if (this.take('false')) return constant('number', 0);
    if (this.take('now', '(', ')') || this.take('current_timestamp')) return constant('moment', Date.now());
    if (this.take('current_date')) return constant('moment', Date.now() - (Date.now() % DAY));
    const token = this.next();
    if (token.kind === 'text') return constant('text', token.value);
    const [number] = NUMBER.exec(this.sql.slice(token.start)) ?? [];
    if (number === undefined) return this.named(token);
    while ((this.tokens[this.position]?.start ?? Infinity) < token.start + number.length) this.position++;
    return constant('number', Number(number));
  }

  private named(token: Token): Term {
    if (!isIdentifier(token)) throw new Unsupported();
    const { value: name } = token;
    if (this.take('.')) return this.named(this.next());
    const countsBytes = name === 'length' && this.dialect.features.lengthInBytes;
    if (this.take('(')) return terms.call(countsBytes ? 'octet_length' : name, this.list(')'));
    const kind = kindOfType(name);
    if (kind && this.tokens[this.position]?.kind === 'text') return coerce(this.primary(), kind);
    const column = this.column(name);
    if (column) return column;
    if (kind !== 'interval') throw new Unsupported();
    return coerce(constant('text', `${this.next().value} ${this.next().value}`), kind);
  }
}

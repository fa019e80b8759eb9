import type { Parameter } from '../../support/signature.js';

/** A value that a constructor asks for: a parameter, or a member of its props object. */
export interface Input {
  readonly key: string;
  /** The code has a default for it, or looks whether it is there. */
  readonly optional: boolean;
  /** The code has a value to use in its place. */
  readonly defaulted: boolean;
  /** The code works on it without looking, so `undefined` would throw or spoil what it derives. */
  readonly needed: boolean;
  /** The code reads a member of it without looking. */
  readonly dereferenced: boolean;
  /** The code hands it to a function or method. */
  readonly passedOn: boolean;
  /** The fields that are assigned from it. */
  readonly feeds: readonly string[];
}

const ASSIGNMENT = /\bthis\.#?([\w$]+)\s*(?:\?\?|\|\|)?=(?!=)([^;]*)/g;

const escaped = (name: string): string => name.replaceAll('$', '\\$');
const variable = (name: string): string => `(?<![\\w$#]|[^.]\\.)${escaped(name)}(?![\\w$])`;

/** What the source of a constructor, and of those that it extends, shows of how it uses its arguments. */
export class ConstructorCode {
  /** The fields of which the code reads a member, as in `this.org.slug`. */
  readonly fieldsReadInto: ReadonlySet<string>;

  constructor(private readonly source: string) {
    this.fieldsReadInto = new Set(this.captures('\\bthis\\.([\\w$]+)\\??\\.'));
  }

  get methodsCalled(): string[] {
    return this.captures('\\bthis\\.([\\w$]+)\\(');
  }

  /** An input of which the code shows nothing. */
  unseen(key: string): Input {
    return { key, optional: false, defaulted: false, needed: false, dereferenced: false, passedOn: false, feeds: [] };
  }

  /** Whether the code does more with `key` than unpack it, or assign the field of that name. */
  looksAt(key: string): boolean {
    const name = escaped(key);
    const used = this.bodies
      .replace(/\b(?:const|let|var)\s*\{[^{}]*\}/g, '')
      .replace(new RegExp(`\\bthis\\.${name}\\s*=(?!=)`, 'g'), '');
    // A function that gets the instance, or a copy of the props, may look at anything.
    const handsOver = /(?<!\bObject\.\w+|Collection)\(this\s*[,)]/.test(used);
    const mayUseCopy =
      /\{[^;]*\.\.\.|\bObject\.assign\((?!this\b)/.test(used) &&
      this.assignments().some(([field, value]) => field === key && /\(\s*[^\s)]/.test(value));
    return (
      handsOver ||
      mayUseCopy ||
      new RegExp(`(?<![\\w$])${name}(?![\\w$])`).test(used) ||
      this.has(`[{,]\\s*${name}\\s*:`)
    );
  }

  /** Whether the only assignment to a field is of a literal, and under no condition. */
  setsConstant(field: string): boolean {
    const [only, ...others] = [...this.bodies.matchAll(ASSIGNMENT)].filter(([, name]) => name === field);
    if (!only || others.length > 0) return false;
    const before = this.bodies.slice(0, only.index);
    const isAlways = before.split('{').length - before.split('}').length === 1 && /[;{}]\s*$/.test(before);
    return isAlways && /^[^=?|]*=\s*(?:''|-?[\d.]+|true|false|null|\[\]|new Date\(\))[\s}]*$/.test(only[0]);
  }

  /** Whether the code assigns a field the argument of the same name as it is. */
  keepsWhole(key: string): boolean {
    return this.has(`\\bthis\\.${escaped(key)}\\s*=\\s*(?:[\\w$]+\\.)?${escaped(key)}\\s*[;}]`);
  }

  /** How the code uses the variable `name`. */
  variable(name: string, key = name): Input {
    return this.input(key, variable(name));
  }

  /** What the code takes from a props object, which has no name if it is destructured at once. */
  members({ name, keys = [] }: Parameter): Input[] {
    if (name === undefined) return keys.map(key => this.variable(key));
    const props = variable(name);
    const read = this.captures(`${props}\\??\\.([\\w$]+)(?![\\w$(])`);
    const unpacked = this.captures(`\\{([^{}]*)\\}\\s*=\\s*${props}(?!\\.)`).flatMap(list =>
      list.split(',').flatMap(entry => /^\s*([\w$]+)/.exec(entry)?.[1] ?? []),
    );
    return [
      ...read.map(key => this.input(key, `${props}\\??\\.${escaped(key)}(?![\\w$])`)),
      ...unpacked.map(key => this.variable(key)),
    ];
  }

  /** Whether a variable is only ever worked on as one value, as in `hash(pin)`, and never taken apart or kept. */
  treatsAsValue(name: string): boolean {
    const it = variable(name);
    const asObject = [
      `${it}\\??\\.(?!length\\b)[\\w$]+(?![\\w$(])`,
      `${it}\\[`,
      `(?:\\.\\.\\.|=|\\bin)\\s*${it}(?!\\s*[.?*/+-])`,
      `(?:\\bsuper|\\bObject\\.\\w+|\\bstructuredClone|\\bJSON\\.stringify)\\([^;]*${it}`,
      `(?:[;{}]|\\b(?:const|let|var)\\s[^;=]*=)\\s*[\\w$.#]+(?:\\(this\\)\\.\\w+)?\\([^;]*${it}`,
      `\\(this,[^;]*${it}`,
    ];
    return !this.has(asObject.join('|')) && this.variable(name).needed;
  }

  /** Whether the code assigns a field something that may depend on one of the variables. */
  derives(field: string, variables: readonly string[]): boolean {
    const locals = this.captures('\\b(?:const|let|var)\\s+([^=;]+)').flatMap(names => names.match(/[\w$]+/g) ?? []);
    const dependent = new RegExp(['\\bthis\\.', ...[...variables, ...locals].map(variable)].join('|'));
    return this.assignments().some(([name, value]) => name === field && dependent.test(value));
  }

  private input(key: string, it: string): Input {
    const optional = this.has(
      `${it}\\s*(?:\\?|\\|\\||&&|[!=]==?|=(?![=>])[^;]*?[,)}]|instanceof\\b)|(?:!|\\btypeof\\s|\\bif\\s*\\(|\\bisArray\\(|\\bBoolean\\()\\s*${it}(?!\\.)`,
    );
    const dereferenced = !optional && this.has(`${it}[.[]`);
    const operand = `\\$\\{\\s*${it}|${it}\\s*[-+*/%]|[-+*/%]\\s*${it}`;
    const argument = `=[^;]*?(?<!\\bObject\\.assign)\\((?:[^;{]*[(,])?\\s*${it}\\s*[,)]`;
    const feeds = this.assignments().flatMap(([name, value]) => (new RegExp(it).test(value) ? [name] : []));
    const needed = dereferenced || (!optional && (this.has(operand) || new RegExp(argument).test(this.bodies)));
    const defaulted = this.has(
      `(?:\\0.*${it}\\s*=|[=:]\\s*${it}\\s*(?:\\?\\?|\\|\\|))(?![=>]|\\s*(?:null|undefined|void)\\b)`,
    );
    const passedOn = new RegExp(`\\([^;]*${it}`).test(this.bodies);
    return { key, optional, passedOn, defaulted, needed, dereferenced, feeds };
  }

  /** The source without its lists of parameters, whose defaults would read as assignments. */
  private get bodies(): string {
    return this.source.replace(/^\0.*$/gm, ';');
  }

  private assignments(): (readonly [string, string])[] {
    return [...this.source.matchAll(ASSIGNMENT)].map(([, name = '', value = '']) => [name, value]);
  }

  private captures(pattern: string): string[] {
    return [...new Set([...this.source.matchAll(new RegExp(pattern, 'g'))].map(match => match[1] ?? ''))];
  }

  private has(pattern: string): boolean {
    return new RegExp(pattern).test(this.source);
  }
}

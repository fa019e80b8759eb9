import { errors } from '../errors.js';
import { callerPlace } from '../support/place.js';
import { show } from '../support/values.js';
import type { Generated, SequenceOptions, Untyped } from '../types/values.js';
import { toFunction, toName, toOptions } from './arguments.js';
import { levelWithout } from './counter-levels.js';
import { Marker } from './markers.js';
import { Registered } from './registry.js';

const SEQUENCE_OPTIONS = ['start'];

let rewinds = 0;
let sequencesMade = 0;

export class Counter {
  private drawn = 0;
  private rewound = rewinds;

  /** 1, 2, 3, and 1 again after a rewind. */
  next(): number {
    this.noteForLevel();
    if (this.rewound !== rewinds) [this.drawn, this.rewound] = [0, rewinds];
    return ++this.drawn;
  }

  /** Makes sure that the next number is above `last`. */
  passOver(last: number): void {
    this.set(Math.max(this.next(), last + 1));
  }

  set(next: number): void {
    this.noteForLevel();
    [this.drawn, this.rewound] = [next - 1, rewinds];
  }

  private noteForLevel(): void {
    const { drawn, rewound } = this;
    levelWithout(this)?.set(this, () => ([this.drawn, this.rewound] = [drawn, rewound]));
  }
}

export class Sequence extends Marker {
  readonly serial = ++sequencesMade;
  counter: Counter | undefined = undefined;

  constructor(
    readonly format: (n: number) => unknown,
    private readonly start: number,
  ) {
    super();
  }

  next(): unknown {
    return this.format((this.counter ??= new Counter()).next() + this.start - 1);
  }

  /** Makes `next` the number that the next draw formats. */
  set(next = this.start): void {
    (this.counter ??= new Counter()).set(next - this.start + 1);
  }
}

export class NamedSequence extends Marker {
  constructor(readonly name: string) {
    super();
  }
}

const sequences = new Registered<Sequence>('sequence');

/** The serial of the newest sequence. Any sequence that is made later has a higher one. */
export function lastSequenceSerial(): number {
  return sequencesMade;
}

/** A counter from 1, shared with child factories. */
export function sequence<T = number>(format?: (n: number) => T, options?: SequenceOptions): Generated<T>;
/** Registers a sequence that any factory can draw from. */
export function sequence<T>(name: string, format: (n: number) => T, options?: SequenceOptions): Generated<T>;
/** Draws from a registered sequence. */
export function sequence(name: string): Generated<Untyped>;
export function sequence(...args: unknown[]): unknown {
  if (typeof args[0] !== 'string') return toSequence(args[0] ?? Number, args[1]);
  const name = toName(args[0], 'a sequence');
  if (args.length > 1) sequences.add([name], callerPlace(name), toSequence(args[1], args[2]));
  return new NamedSequence(name);
}

function toSequence(format: unknown, options: unknown): Sequence {
  const { start = 1 } = toOptions(options, SEQUENCE_OPTIONS, '`sequence`');
  return new Sequence(toFunction(format, 'A sequence') as (n: number) => unknown, toStart(start));
}

function toStart(start: unknown): number {
  if (Number.isSafeInteger(start)) return start as number;
  throw errors.invalidInput(`A sequence cannot start at ${show(start)}.`, 'Give a whole number.');
}

function sequenceNamed(name: string): Sequence {
  const found = sequences.get(name);
  if (!found) throw errors.unknownSequence(name, sequences.names());
  return found;
}

export function nextInSequence(name: string): unknown {
  return sequenceNamed(name).next();
}

export function setSequence(name: string, next: number): void {
  sequenceNamed(toName(name, 'a sequence')).set(toStart(next));
}

function rewindAll(): void {
  const before = rewinds++;
  levelWithout(rewindAll)?.set(rewindAll, () => (rewinds = before));
}

/**
 * Rewinds the named sequences, or else all. As a callback, it gets arguments that are no names, and rewinds all.
 * It declares no parameter, because Playwright and Vitest read a hook's parameters as a list of fixtures.
 */
export function rewindSequences(): void {
  // eslint-disable-next-line prefer-rest-params
  const names = [...(arguments as Iterable<unknown>)].flat();
  if (names.length === 0 || !names.every(name => typeof name === 'string')) rewindAll();
  else for (const named of names.map(sequenceNamed)) named.set();
}

/** Describes a mapping for the `generate` command, without MikroORM's types. */
import type { Model, Property } from '../../engine/model/model.js';
import { ANY_TEXT, type TextRole } from '../../values/believable/texts.js';
import { agreementFor } from '../../values/autofill/agreement/agreement.js';
import { checksOf } from '../../values/checks/table-checks.js';
import { isUnique } from '../../values/autofill/constraints.js';
import { fakeCode } from '../../values/autofill/fake-code.js';
import { obstacleTo } from '../../values/autofill/fillers.js';
import { meaningOf, ownerOf, type Meaning } from '../../values/autofill/meaning.js';
import { columnOf, type Column } from '../base/columns.js';
import { EntityModel } from './entity-model.js';
import { generatedFiller } from './generators.js';
import { propOf } from './linking.js';

export interface ColumnFacts extends Column {
  /** Why no valid value is known, if none is. */
  readonly obstacle: string | undefined;
  /** The property is unique, alone or as a part of a composite constraint. */
  readonly unique: boolean;
  readonly role: TextRole | undefined;
  /** The kind of sequence that can replace autofill for this property, if any. */
  readonly sequence: 'url' | 'text' | 'number' | undefined;
  /** Why the property is left to autofill: what autofill does that an expression in a factory file would not. */
  readonly betterFilled: string | undefined;
  /** An expression over `faker` that gives a value which fits. */
  readonly fakeCode: string | undefined;
}

/** In a shorter column, a text that is simply cut may end in the middle of a word or an address. */
const ROOM_FOR_ANY_TEXT = 50;

function sequenceFor(meaning: Meaning | undefined): ColumnFacts['sequence'] {
  if (meaning?.kind === 'number') return meaning.guess.counts && meaning.guess.min > 1 ? undefined : 'number';
  if (meaning?.kind !== 'text') return undefined;
  return meaning.guess === ANY_TEXT ? 'text' : meaning.guess.role === 'url' ? 'url' : undefined;
}

function advantageOf(meaning: Meaning | undefined, { length }: Column): string | undefined {
  if (meaning?.kind === 'date') return 'draws dates that a seed replays';
  const mayBeCut = meaning?.kind === 'text' && !meaning.guess.among && length < ROOM_FOR_ANY_TEXT;
  return mayBeCut && meaning.guess !== ANY_TEXT ? 'fits it to its column' : undefined;
}

export function columnFacts({ meta }: EntityModel, property: Property): ColumnFacts {
  const prop = propOf(property);
  const column = columnOf(prop);
  const owner = ownerOf(meta);
  const meaning = meaningOf(owner, property.name, column);
  return {
    ...column,
    obstacle: property.obstacle ?? obstacleTo(prop),
    unique: isUnique(meta, prop),
    role: meaning?.kind === 'text' ? meaning.guess.role : undefined,
    sequence: sequenceFor(meaning),
    betterFilled: agreementFor(meta, property.name)
      ? 'makes it agree with the rest of the row'
      : advantageOf(meaning, column),
    fakeCode: fakeCode(owner, property.name, column),
  };
}

/** Whether the property has check constraints, a generator or another row's key, which a factory file cannot follow. */
export function isLeftToAutofill(model: EntityModel, property: Property): boolean {
  const prop = propOf(property);
  if (property.obstacle !== undefined || property.relation?.required) return false;
  if (model.database.references?.of(model, property.name)) return true;
  const checks = checksOf(model.meta, model.em);
  return Boolean(checks.clusterOf(prop) ?? checks.unsolvedOn(prop) ?? generatedFiller(model, prop));
}

/** Whether the property is optional and can be set by a factory. */
export function isOptional(property: Property): boolean {
  const { persist, version, onCreate, getter, setter } = propOf(property);
  if ((persist === false && !property.relation) || (getter && !setter)) return false;
  return !onCreate && (property.nullable || (property.defaultValue !== undefined && !property.primary && !version));
}

/** The embeddable that a property holds, unless it holds a list or one of several classes. */
export function soleEmbeddable(property: Property): EntityModel | undefined {
  const { embedding } = property;
  if (!embedding || embedding.list || propOf(property).targetMeta?.polymorphs) return undefined;
  return embedding.modelFor({}) as EntityModel;
}

/** The file in which discovery found an entity. Schemas and plain classes have none. */
export function discoveredFile(model: Model): string | undefined {
  return model instanceof EntityModel ? model.meta.path : undefined;
}

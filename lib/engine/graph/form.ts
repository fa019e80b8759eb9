import type { CombinedBehaviour, HookName } from '../../definition/behaviour.js';
import type { Pending } from '../../support/eventually.js';
import type { Linker, Model } from '../model/model.js';
import type { Plan } from '../plan/plan.js';
import type { Slot } from '../plan/slot.js';
import type { Draft, ParentLink } from './draft.js';

/** The kind of result that a draft becomes, and the steps that differ by kind. The four are in steps/forms.ts. */
export interface Form {
  /** The attributes go into an object, whose relations are then linked. Otherwise they are the result. */
  readonly makesObject: boolean;
  /** The object is a plain row, which is saved with no entity. */
  readonly isRow: boolean;
  /** Columns that the database would have filled get a value. */
  readonly fillsGenerated: boolean;
  /** The hook that gets the finished object. */
  readonly finalHook: HookName | undefined;

  /** Throws if the factory cannot be made in this form. */
  check?(plan: Plan, behaviour: CombinedBehaviour): void;
  /** Whether an association waits until a closure reads it. */
  leavesOut(draft: Draft, slot: Slot): boolean;
  /** The form of an object that one of this form associates. */
  formOfAssociated(parentLink: ParentLink, plan: Plan): Form;
  /** Makes `draft.object` from the attributes evaluated so far. */
  assemble(draft: Draft): Pending;
  linkerOf(model: Model): Linker;
  /** Runs once the object has its attributes and its parents. */
  complete?(model: Model, object: object): void;
}

import type { CombinedBehaviour, HookName } from '../../definition/behaviour.js';
import type { Recipe } from '../../definition/recipe.js';
import { errors, locate, type Site } from '../../errors.js';
import type { Pending } from '../../support/eventually.js';
import { isData, put, type Data } from '../../support/values.js';
import type { ResolvedFactory } from '../plan/resolved-factory.js';
import { Context } from './context.js';
import type { Journal, Link } from '../model/model.js';
import { REQUIRED_KEY } from '../model/references.js';
import type { Plan } from '../plan/plan.js';
import type { Run } from './run.js';
import type { Slot } from '../plan/slot.js';
import { Sources } from '../plan/sources.js';
import { isPresent } from './states.js';

/** The association that asked for an object. */
export interface ParentLink {
  readonly parent: Draft;
  readonly slot: Slot;
  readonly factory: ResolvedFactory;
  /** How many objects earlier groups have put into the slot's list. */
  readonly preceding?: number;
}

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
}

/** What all the objects of one recipe share. */
export interface Request {
  readonly run: Run;
  readonly recipe: Recipe;
  /** The recipe of the whole list, when each of its objects has overrides of its own. */
  readonly list: Recipe | undefined;
  readonly parentLink: ParentLink | undefined;
  readonly plan: Plan;
  readonly behaviour: CombinedBehaviour;
  readonly form: Form;
  readonly saving: boolean;
  readonly depth: number;
  readonly reused: readonly object[] | undefined;
  readonly em: object | undefined;
}

/** One object while it is being made. Each field starts with a value, so that V8 gives all drafts one shape. */
export class Draft implements Journal {
  readonly run: Run;
  readonly plan: Plan;
  n: number;
  readonly index: number;
  /** Shared with the plan until `ownSources` copies them. */
  sources: Sources;
  /** Evaluated attributes, by slot. */
  readonly values: unknown[];
  object: object | undefined = undefined;
  /** The pipeline step whose promise the draft is waiting for. */
  pausedAt: ((draft: Draft) => unknown) | undefined = undefined;
  /** The slots that the caller set. Tracked only where a later step needs them. */
  given: Set<Slot> | undefined = undefined;
  /** Slots that were left out, and evaluated after all because a closure read them. */
  forced: Set<Slot> | undefined = undefined;
  /** Functions that set relations to this object, to be called once it exists. */
  waiting: (() => void)[] | undefined = undefined;
  memo: Map<unknown, unknown> | undefined = undefined;
  /** The drafts of the objects that it has made for relations with a pivot entity, by object. */
  pivotTargets: Map<unknown, Draft> | undefined = undefined;
  /** The error to give if the database refuses the object as a duplicate, since its pool had nothing else left. */
  exhausted: Error | undefined = undefined;
  /** Functions that free what `f.unique` has drawn, while the attributes may still be evaluated again. */
  declare uniqueDraws: (() => void)[] | undefined;
  private knownSelf: object | undefined = undefined;
  private knownContext: Context | undefined = undefined;

  constructor(
    readonly request: Request,
    position: number,
  ) {
    this.index = position + (request.parentLink?.preceding ?? 0);
    this.run = request.run;
    this.plan = request.plan;
    this.n = request.plan.factory.root.counter.next();
    this.sources = request.plan.base;
    this.values = new Array<unknown>(request.plan.slots.size);
  }

  /** The sources, to be changed for this object alone. */
  get ownSources(): Sources {
    return this.sources === this.plan.base ? (this.sources = new Sources(this.plan, this.sources)) : this.sources;
  }

  get parent(): Draft | undefined {
    return this.request.parentLink?.parent;
  }

  get top(): Draft {
    return this.parent?.top ?? this;
  }

  get self(): object {
    return (this.knownSelf ??= this.plan.self.create(this));
  }

  get context(): Context {
    return (this.knownContext ??= new Context(this));
  }

  get path(): string {
    const { parentLink } = this.request;
    return parentLink ? `${parentLink.parent.path} > ${parentLink.slot.key}` : this.plan.factory.name;
  }

  site(slot?: Slot): Site {
    return { path: slot ? `${this.path} > ${slot.key}` : this.path, definedAt: this.plan.factory.definition.definedAt };
  }

  invalid(problem: string, fix: string): Error {
    return locate(errors.invalidInput(problem, fix), this.site());
  }

  /** The final value of a slot, as a closure reads it. */
  read(slot: Slot): unknown {
    return this.run.evaluator.read(this, slot);
  }

  readMember(key: string): unknown {
    return this.run.evaluator.readMember(this, key);
  }

  /** Whether the slot's value came from the schema, because nothing set it. */
  isFilled(slot: Slot): boolean {
    const source = this.sources.bySlot[slot.index];
    const { property } = slot;
    const { director } = this.run.mode;
    return (
      source !== undefined &&
      (source === property?.filler ||
        source === REQUIRED_KEY ||
        source === property?.stubFiller ||
        source === property?.lateFiller ||
        director?.fillers.has(source) === true ||
        (director?.timestamps.has(source) === true && !isPresent(this.values[slot.index])))
    );
  }

  /** Whether the recipe has the key in an object of overrides, or under `with`. */
  isOverridden(key: string): boolean {
    const { relations, overrides } = this.request.recipe;
    return relations?.has(key) === true || overrides.some(layer => isData(layer) && key in layer);
  }

  /** Everything evaluated so far, transients too. */
  attributes(): Data {
    const attributes: Data = {};
    for (const slot of this.sources.order) {
      const value = this.values[slot.index];
      const final = value instanceof Draft ? value.object : value;
      if (isPresent(final)) put(attributes, slot.key, final);
    }
    return attributes;
  }

  get saving(): boolean {
    return this.request.saving;
  }

  get em(): object | undefined {
    return this.request.em;
  }

  isSaved(object: object): boolean {
    return this.run.env.savedObjects.has(object);
  }

  defer(link: Link): void {
    if (this.saving) (this.run.links ??= []).push(link);
  }

  closeCircle(links: readonly Link[]): void {
    if (this.saving) (this.run.circles ??= []).push(links);
  }

  onFailure(undo: () => void): void {
    (this.run.undo ??= []).push(undo);
  }
}

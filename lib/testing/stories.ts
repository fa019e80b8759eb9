import { AsyncLocalStorage } from 'node:async_hooks';
import { toCount, toFunction, toName } from '../definition/arguments.js';
import { Registered } from '../definition/registry.js';
import { nextInSequence } from '../definition/sequences.js';
import { managerFor, uniqueDrawer } from '../engine/graph/context.js';
import { errors, suggest } from '../errors.js';
import { TransactionScope } from '../orm/write/transaction-scope.js';
import { state } from '../state.js';
import { traced } from '../support/call-site.js';
import { isThenable } from '../support/eventually.js';
import { callerPlace } from '../support/place.js';
import { isList, isObject, type Data } from '../support/values.js';
import type { LoadingStory, Story } from '../types/testing.js';
import type { StoryContext } from '../types/context.js';

type StoryBody = (f: LoadingStory) => unknown;

export const stories = new Registered<StoryBody>('story');
/** The names of the stories that are loading in this async context, outermost first. */
const loadingStories = new AsyncLocalStorage<readonly string[]>();

/** Defines a named scenario. What `tell` returns is its state, and the lists in that are its pools. */
export function defineStory<State>(name: string, tell: (f: LoadingStory) => State | PromiseLike<State>): Story<State> {
  stories.add([toName(name, 'a story')], callerPlace(name), toFunction(tell, `The story "${name}"`));
  return storyNamed(name);
}

/** The story is looked up when it is loaded, so it may be named before the factory files are. */
export function storyNamed<State>(name: string): Story<State> {
  return new NamedStory(toName(name, 'a story')) as unknown as Story<State>;
}

export async function loadStories(list: readonly (string | { readonly name: string })[]): Promise<void> {
  for (const story of list) await storyNamed(typeof story === 'string' ? story : story.name).load();
}

class NamedStory {
  constructor(readonly name: string) {}

  private get record(): ReturnType<(typeof state.stories)[number]['get']> {
    return state.stories.find(level => level.has(this.name))?.get(this.name);
  }

  load(): Promise<unknown> {
    return traced(() => this.loadOnce());
  }

  private async loadOnce(): Promise<unknown> {
    const { name } = this;
    const chain = [...(loadingStories.getStore() ?? []), name];
    if (chain.indexOf(name) < chain.length - 1 && !this.record?.done)
      throw errors.cycle(
        `Stories load one another without end: ${chain.join(' > ')}.`,
        'Move what they share into a third.',
      );
    if (this.record) return this.record.loading;

    const tell = stories.get(name);
    if (!tell) throw errors.unknownFactory(name, stories.names(), 'story');
    const level = state.stories.at(-1);
    const pools = new Map<string, unknown[]>();
    const record: NonNullable<NamedStory['record']> = {
      loading: Promise.resolve().then(() => loadingStories.run(chain, tell, contextOf(this, pools))),
      pools,
    };
    level?.set(name, record);
    // If the batch or `create` around it fails, the story's rows are rolled back, so it must be loaded again.
    TransactionScope.current()?.onUndo(() => level?.delete(name));
    try {
      return (record.done = { value: await record.loading }).value;
    } catch (error) {
      level?.delete(name);
      throw error;
    }
  }

  get state(): unknown {
    const done = this.record?.done;
    if (done) return done.value;
    throw errors.notFound(
      `The story "${this.name}" is not loaded in this test.`,
      'Call `await story.load()` first, or use `withStory`.',
    );
  }

  random(pool: string): unknown {
    return this.randomSet(pool, 1)[0];
  }

  randomSet(pool: string, count: number): unknown[] {
    return this.randomRange(pool, count, count);
  }

  randomRange(pool: string, min: number, max: number): unknown[] {
    // Only the story itself may see its pools half filled.
    const { record } = this;
    const isLoading = record && !record.done && loadingStories.getStore()?.includes(this.name);
    const storyState = !isLoading && isObject(this.state) ? (this.state as Data) : {};
    const items = isList(storyState[pool]) ? storyState[pool] : record?.pools.get(pool);
    if (isList(items)) return state.random.sample(items, toCount([min, max]), `the pool "${pool}" of "${this.name}"`);
    const pools = [...Object.keys(storyState).filter(key => isList(storyState[key])), ...(record?.pools.keys() ?? [])];
    throw errors.notFound(
      `The story "${this.name}" has no pool "${pool}".${suggest(pool, pools)}`,
      isLoading
        ? `While the story loads, fill it first with \`f.addToPool('${pool}', items)\`.`
        : 'Return it as a list in the state.',
    );
  }
}

function contextOf(story: NamedStory, pools: Map<string, unknown[]>): LoadingStory {
  return {
    get faker() {
      return state.random.faker;
    },
    get em() {
      return managerFor(state) as StoryContext['em'];
    },
    services: state.services,
    next: nextInSequence,
    unique: uniqueDrawer(state, `story ${story.name}`),
    addToPool(pool, items) {
      const added = isList(items) ? items : [items];
      if (added.some(isThenable))
        throw errors.invalidInput(`The pool "${pool}" of "${story.name}" was given a promise.`, 'Await it first.');
      pools.set(toName(pool, 'a pool'), [...(pools.get(pool) ?? []), ...added]);
      return items;
    },
    random: story.random.bind(story),
    randomSet: story.randomSet.bind(story),
    randomRange: story.randomRange.bind(story),
  };
}

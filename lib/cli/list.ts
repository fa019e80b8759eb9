import { definitions } from '../definition/definition.js';
import { globalTraits } from '../definition/traits.js';
import { resolveFactory } from '../engine/plan/lookup.js';
import { state } from '../state.js';
import { showPlace } from '../support/place.js';
import { formatTable } from '../support/table.js';
import { stories } from '../testing/stories.js';
import { inProject, type CommonOptions } from './session.js';

export function list(options: CommonOptions): Promise<void> {
  return inProject(options, () => {
    const factories = definitions.entries().map(({ names, place, value }) => {
      const { model, traits } = resolveFactory(state, value);
      return [names.join(', '), model.name, [...traits.keys()].join(', '), showPlace(place)];
    });
    const tables = [
      [['Factory', 'Makes', 'Traits', 'File'], ...factories],
      [['Global trait', 'File'], ...globalTraits.entries().map(({ names, place }) => [names.join(), showPlace(place)])],
      [['Story', 'File'], ...stories.entries().map(({ names, place }) => [names.join(), showPlace(place)])],
    ];
    const printed = tables.filter(rows => rows.length > 1).map(formatTable);
    console.log(printed.join('\n\n') || 'No factories yet. `mikro-factory generate` writes some.');
  });
}

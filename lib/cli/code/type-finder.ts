import { existsSync } from 'node:fs';
import type { Model } from '../../engine/model/model.js';
import type { ResolvedFactory } from '../../engine/plan/resolved-factory.js';
import type { Place } from '../../support/place.js';
import { entityType, findExport, specifierFor } from './exports.js';
import { quoted } from './syntax.js';
import { TypeSource } from './type-source.js';

/** Writes the type that each factory makes as source code, for a declaration in `directory`. An unknown one is `any`. */
export class TypeFinder {
  readonly warnings = new Set<string>();

  constructor(private readonly directory: string) {}

  ofModel(model: Model): string {
    if (!model.shape) return 'any';
    const source = findExport(model);
    if (!source) return this.untyped(model.name, 'no one file has it as `export class` or `export const`');
    const imported = `import(${quoted(specifierFor(source.file, this.directory))}).${source.isDefault ? 'default' : source.name}`;
    return entityType(source, imported);
  }

  /** The `Dto` of `define<Dto>`, which exists only in the source. A child has that of its parent. */
  ofPlainData({ definition, root }: ResolvedFactory): string {
    return this.declaredAt(definition.place) ?? this.declaredAt(root.place) ?? 'any';
  }

  private declaredAt(place: Place | undefined): string | undefined {
    if (!place || !existsSync(place.file)) return undefined;
    const source = new TypeSource(place.file, this.directory);
    const written = source.givenToDefine(place.name);
    if (written === undefined) return undefined;
    const spelled = source.spell(written);
    if (source.hidden.size === 0) return spelled;
    return this.untyped(`"${place.name}"`, `its file does not export ${[...source.hidden].join(' and ')}`);
  }

  private untyped(name: string, reason: string): string {
    this.warnings.add(`${name} is left untyped: ${reason}.`);
    return 'any';
  }
}

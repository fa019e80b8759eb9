import type { Link } from '../../engine/model/model.js';
import { errors } from '../../errors.js';
import type { Data } from '../../support/values.js';
import { columnOf, wholeNumber } from '../base/columns.js';
import { kindOf, type EntityManager, type EntityMetadata } from '../base/core.js';
import { query, quote, quotedTable } from '../base/connections.js';
import { newObjectId } from '../base/object-id.js';
import { propOf } from '../mapping/linking.js';
import { dialectOf } from '../../database/dialects/index.js';

/**
 * For each circle of required relations, the link whose row can be inserted before its target's.
 * That target is given its key ahead of time.
 */
export async function breakCircles(
  em: EntityManager,
  circles: readonly (readonly Link[])[],
  transaction: unknown,
): Promise<Link[]> {
  const broken = circles.map(circle => weakestLink(em, circle));
  const highest = new Map<EntityMetadata, number>();
  for (const { property, target } of broken) {
    await reserveKey(em, (propOf(property).targetMeta as EntityMetadata).root, target as Data, transaction, highest);
  }
  return broken;
}

function weakestLink(em: EntityManager, circle: readonly Link[]): Link {
  const { storesDocuments, defersForeignKeys } = dialectOf(em).features;
  const unchecked = storesDocuments || em.config.get('schemaGenerator').createForeignKeyConstraints === false;
  const found = circle.find(({ object, property, target }) => {
    const prop = propOf(property);
    return (
      unchecked ||
      object === target ||
      prop.createForeignKeyConstraint === false ||
      (String(prop.deferMode) === 'deferred' && defersForeignKeys)
    );
  });
  if (found) return found;
  const owners = circle.map((_, i) => circle.at(i - 1)?.property.relation?.targets[0]?.name);
  throw errors.cycle(
    `${circle.map(({ property }, i) => `${owners[i]}.${property.name}`).join(' > ')} are all required, so no row can be inserted first.`,
    `Make one of them nullable${defersForeignKeys ? ', or give it `deferMode: DeferMode.INITIALLY_DEFERRED`' : ''}.`,
  );
}

async function reserveKey(
  em: EntityManager,
  meta: EntityMetadata,
  object: Data,
  transaction: unknown,
  highest: Map<EntityMetadata, number>,
): Promise<void> {
  const { storesDocuments, sequences } = dialectOf(em).features;
  const select = async (expression: string, params: unknown[] = []): Promise<unknown> =>
    (await query(em, `select ${expression}`, params, transaction))[0]?.reserved;
  for (const prop of meta.getPrimaryProps()) {
    if (kindOf(prop) !== 'scalar' || (object[prop.name] ?? null) !== null) continue;
    const [field = prop.name] = prop.fieldNames;
    if (prop.onCreate) object[prop.name] = prop.onCreate(object, em);
    else if (prop.defaultRaw) object[prop.name] = await select(`${prop.defaultRaw} as reserved`);
    else if (storesDocuments) object[prop.name] = newObjectId(em.getPlatform());
    else if (sequences) {
      object[prop.name] = wholeNumber(
        Number(await select(`${sequences.next} as reserved`, [quotedTable(em, meta), field])),
        columnOf(prop),
      );
    } else {
      const key =
        (highest.get(meta) ??
          Number((await select(`max(${quote(em, field)}) as reserved from ${quotedTable(em, meta)}`)) ?? 0)) + 1;
      highest.set(meta, key);
      object[prop.name] = wholeNumber(key, columnOf(prop));
    }
  }
}

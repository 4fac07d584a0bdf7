import { hasEncryption } from '../encryption/conceal.ts';
import { planEncrypted } from '../encryption/plan.ts';
import { unsupported } from '../errors.ts';
import type { Plan } from './call.ts';
import { planSelect } from './read/select.ts';
import { type Catalog, ownerOf } from './routing/catalog.ts';
import { Query } from './routing/query.ts';
import type { Shape } from './shape.ts';
import type { Context } from './statement.ts';
import { findAll } from './syntax/tree.ts';
import { planWrite } from './write/write.ts';

function planQuery(query: Query, context: Context): Plan | Promise<Plan> {
  for (const { ctename = '' } of findAll(query.shape.node, 'CommonTableExpr')) {
    const owner = ownerOf(context.database, ctename);
    if (owner && owner.name !== ctename && query.tables.some(({ relation }) => relation.layout === owner)) {
      throw unsupported(`the WITH query "${ctename}" would hide a shard of "${owner.name}"`, 'Give it another name.');
    }
  }
  return query.dialect.planQuery(query, context, () =>
    query.tables.some(({ writer }) => writer) ? planWrite(query, context) : planSelect(query),
  );
}

/** Makes a shape's plan, and keeps it if it will hold for as long as the catalog does. */
export async function planOf(shape: Shape, catalog: Catalog, context: Context): Promise<Plan> {
  const encrypted = hasEncryption(context.database) && (await planEncrypted(shape, catalog, context));
  if (encrypted) return encrypted;
  if (!shape.isQueryOrWrite) return shape.dialect.planUtility(shape, catalog);
  const query = await Query.load(shape, catalog, context);
  const plan = await planQuery(query, context);
  if (query.isLasting) shape.plans.set(catalog, plan);
  return plan;
}

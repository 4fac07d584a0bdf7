import { messageOf } from '../api/errors.ts';
import type { RalResource } from '../api/kinds.ts';
import type { ResourceEvent } from '../store/store.ts';
import type { Services } from './reconciler.ts';

/** Logs the news and makes an Event of it. It never fails, as no work depends on an Event. */
export async function announce({ store, log }: Services, resource: RalResource, event: ResourceEvent): Promise<void> {
  const about = { kind: resource.kind, name: resource.metadata.name };
  log[event.type === 'Warning' ? 'warn' : 'info'](event.message, { ...about, reason: event.reason });
  await store.recordEvent(resource, event).catch((error) => log.warn(messageOf(error), about));
}

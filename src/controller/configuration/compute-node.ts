import { type ComputeNode, isAwaited, workerLeaseName } from '../../api/compute-node.ts';
import type { Lease } from '../../api/kinds.ts';
import { findCondition } from '../../api/resource.ts';
import type { Outcome } from '../outcome.ts';
import type { Pass } from '../pass.ts';
import type { Context, Reconciler } from '../reconciler.ts';

const KEEP_GONE_MS = 3_600_000;
/** A proxy that starts again says so itself, so a node that is gone needs fewer looks. */
const GONE_SLOWDOWN = 5;

const MESSAGES = {
  Serving: 'The node serves SQL.',
  Disabled: 'The node is disabled, and refuses SQL.',
  Draining: 'Its proxy is shutting down, and finishes what is open.',
  Unregistered: 'No proxy has registered as this node yet.',
  Stopped: 'Its proxy is not running.',
  Lost: 'Its proxy no longer renews its Lease. It has died, or cannot reach the API server.',
} as const;

type Reason = keyof typeof MESSAGES;

/** Keeps Ready true to the proxy's Lease. The rest of the status is the proxy's. */
export class ComputeNodeReconciler implements Reconciler<ComputeNode> {
  readonly kind = 'ComputeNode';
  readonly #context: Context;
  /** By node: the version of its Lease, and since when that has stood still on this process's own clock. */
  readonly #observed = new Map<string, { version: string; since: number }>();

  constructor(context: Context) {
    this.#context = context;
  }

  async reconcile({ resource }: Pass<ComputeNode>): Promise<Outcome | undefined> {
    const { retryMs } = this.#context.leases;
    const ready = findCondition(resource, 'Ready');
    const reason = await this.#judge(resource);
    // Where the proxy has said the same, its words stay.
    const message = ready?.reason === reason ? ready.message : MESSAGES[reason];
    if (reason === 'Serving' || reason === 'Disabled') return { state: 'ready', reason, message, requeueMs: retryMs };
    if (reason === 'Draining') return { state: 'paused', reason, message, requeueMs: retryMs };
    if (await this.#forget(resource)) return undefined;
    return { state: 'paused', reason, message, requeueMs: GONE_SLOWDOWN * retryMs };
  }

  async gone({ metadata }: ComputeNode): Promise<void> {
    this.#observed.delete(metadata.name);
  }

  async #judge(node: ComputeNode): Promise<Reason> {
    const { store, leases } = this.#context;
    const { workerId, holderIdentity } = node.status ?? {};
    if (workerId === undefined) return 'Unregistered';
    const said = findCondition(node, 'Ready')?.reason;
    if (said === 'Stopped') return said;
    const lease = await store.get('Lease', workerLeaseName(workerId));
    const holder = lease?.spec.holderIdentity;
    if (!lease || !holder) return isAwaited(node) ? 'Stopped' : 'Lost';
    if (holder !== holderIdentity || leases.hasEnded(holder) || !this.#isRenewed(node, lease)) return 'Lost';
    if (said === 'Draining') return said;
    return node.spec.disabled ? 'Disabled' : 'Serving';
  }

  /** Only a renewal shows life, and only silence for the whole duration shows death. Until then, Ready stands. */
  #isRenewed(node: ComputeNode, lease: Lease): boolean {
    const version = `${lease.metadata.name} ${lease.metadata.resourceVersion}`;
    const earlier = this.#observed.get(node.metadata.name);
    if (earlier?.version === version) {
      return isAwaited(node) && performance.now() - earlier.since <= 1000 * this.#context.leases.durationOf(lease);
    }
    this.#observed.set(node.metadata.name, { version, since: performance.now() });
    return earlier !== undefined || isAwaited(node);
  }

  /** A disabled node stays, so that its proxy is still disabled when it comes back. */
  async #forget(node: ComputeNode): Promise<boolean> {
    const { store } = this.#context;
    const { name, resourceVersion } = node.metadata;
    const ready = findCondition(node, 'Ready');
    if (node.spec.disabled || ready?.status !== 'False') return false;
    if (Date.now() - Date.parse(ready.lastTransitionTime) < KEEP_GONE_MS) return false;
    if ((await store.get(this.kind, name))?.metadata.resourceVersion !== resourceVersion) return false;
    await store.delete(this.kind, name);
    return true;
  }
}

// Jobs and proxies read these kinds themselves. The operator only says whether they can be served.
import { type ComputeNodeLabel, isMirrorable, MIRROR_PREFIX } from '../../api/compute-node-label.ts';
import { checkEngineConfig, ENGINE_CONFIG_NAME, type EngineConfig } from '../../api/engine-config.ts';
import { StalledError, WaitingError } from '../../api/errors.ts';
import type { TrafficRule } from '../../api/traffic-rule.ts';
import { createBalancer } from '../../rules/balancer.ts';
import { createTrafficMatcher } from '../../rules/traffic.ts';
import { bySeniority, duplicateOf, wakeRivals } from '../duplicates.ts';
import type { Outcome } from '../outcome.ts';
import type { Context, Reconciler } from '../reconciler.ts';
import { requireXa } from '../transactions/resolver.ts';

const XA_CHECK_MS = 60_000;

const inEffect = (message: string): Outcome => ({ state: 'ready', reason: 'InEffect', message });

export function engineConfigReconciler({ cache, enqueue, signal }: Context): Reconciler<EngineConfig> {
  cache.subscribe('Secret', () => enqueue('EngineConfig', ENGINE_CONFIG_NAME), signal);
  return {
    kind: 'EngineConfig',
    async reconcile({ resource: { spec } }): Promise<Outcome> {
      checkEngineConfig(spec);
      for (const { name: user, passwordSecretRef } of spec.authority?.users ?? []) {
        const { name, key } = passwordSecretRef;
        if (cache.get('Secret', name)?.data?.[key]) continue;
        const message = `The user ${user} needs a password under the key ${key} of the Secret ${name}. Put one there.`;
        throw new WaitingError('WaitingForSecret', message);
      }
      const outcome = inEffect('The settings are in effect.');
      if (spec.transaction?.defaultType !== 'XA') return outcome;
      await requireXa(cache);
      return { ...outcome, requeueMs: XA_CHECK_MS };
    },
  };
}

export function trafficRuleReconciler(context: Context): Reconciler<TrafficRule> {
  wakeRivals(context, 'TrafficRule', (a, b) => a.spec.name === b.spec.name);
  return {
    kind: 'TrafficRule',
    async reconcile({ resource }): Promise<Outcome> {
      const { name, algorithm, loadBalancer } = resource.spec;
      const [senior] = bySeniority(context.cache.list('TrafficRule').filter(({ spec }) => spec.name === name));
      if (senior && senior.metadata.uid !== resource.metadata.uid) throw duplicateOf(senior, `the rule ${name}`);
      createTrafficMatcher(algorithm);
      createBalancer(loadBalancer, []);
      return inEffect('The rule is in effect.');
    },
  };
}

export function computeNodeLabelReconciler(labelPods: boolean): Reconciler<ComputeNodeLabel> {
  return {
    kind: 'ComputeNodeLabel',
    async reconcile({ resource: { spec } }): Promise<Outcome> {
      const mirrored = Object.keys(spec.podSelector?.matchLabels ?? {}).find((key) => key.startsWith(MIRROR_PREFIX));
      if (mirrored) {
        const remedy = 'Select by a label that the Pod has of its own.';
        throw new StalledError(
          'SelectsMirroredLabel',
          `It chooses no node, as the operator sets ${mirrored}. ${remedy}`,
        );
      }
      const message = 'Each node that it chooses has the labels.';
      const unfit = spec.labels.filter((label) => !isMirrorable(label)).map((label) => JSON.stringify(label));
      if (!labelPods || unfit.length === 0) return inEffect(message);
      const remedy =
        'For a Service to select it, a label needs 1 to 63 of A-Z, a-z, 0-9, "-", "_" and ".", with a letter or digit at each end.';
      return {
        state: 'ready',
        reason: 'NotMirrored',
        message: `${message} Its Pod lacks ${unfit.join(', ')}. ${remedy}`,
      };
    },
  };
}

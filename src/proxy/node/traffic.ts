import { isDeepStrictEqual } from 'node:util';
import { type ComputeNode, isLive } from '../../api/compute-node.ts';
import { labelsOf } from '../../api/compute-node-label.ts';
import { messageOf } from '../../api/errors.ts';
import { byAge } from '../../api/names.ts';
import { inTrafficOrder, type TrafficRule } from '../../api/traffic-rule.ts';
import { type Balancer, createBalancer } from '../../rules/balancer.ts';
import { createTrafficMatcher, firstMatch, type TrafficMatcher, type TrafficQuery } from '../../rules/traffic.ts';
import type { Cache } from '../../store/cache.ts';
import type { Complain } from './databases.ts';
import type { Peer } from './node.ts';

interface CompiledRule {
  resource: TrafficRule;
  matcher: TrafficMatcher;
  balancer: Balancer;
}

function peerOf(node: ComputeNode): Peer | undefined {
  const { host, port, mysqlPort } = node.status ?? {};
  if (!isLive(node) || node.spec.disabled || host === undefined) return undefined;
  return { instance: node.spec.instance, host, port, mysqlPort };
}

/** The last good version of each traffic rule, and the nodes that it can send to. */
export class Traffic {
  readonly #cache: Cache;
  readonly #instance: string;
  readonly #complain: Complain;
  #rules: (CompiledRule & { candidates: string[] })[] = [];
  #peers = new Map<string, Peer>();

  constructor(cache: Cache, instance: string, complain: Complain) {
    this.#cache = cache;
    this.#instance = instance;
    this.#complain = complain;
  }

  peerFor(query: TrafficQuery): Peer | undefined {
    if (this.#rules.length === 0) return undefined;
    const rule = firstMatch(this.#rules, query);
    if (!rule || rule.matcher.keepsLocal) return undefined;
    const instance = rule.balancer.pick(rule.candidates);
    return instance === undefined || instance === this.#instance ? undefined : this.#peers.get(instance);
  }

  refresh(): void {
    const labelling = this.#cache.list('ComputeNodeLabel');
    const nodes = this.#cache.list('ComputeNode').flatMap((node) => {
      const peer = peerOf(node);
      return peer ? [{ peer, labels: labelsOf(node, labelling) }] : [];
    });
    this.#peers = new Map(nodes.map(({ peer }) => [peer.instance, peer]));
    const compiled = this.#compileAll();
    this.#rules = inTrafficOrder([...compiled.values()].map(({ resource }) => resource)).map(({ spec }) => {
      const labelled = nodes.filter(({ labels }) => spec.labels?.some((label) => labels.includes(label)));
      return {
        ...(compiled.get(spec.name) as CompiledRule),
        candidates: labelled.map(({ peer }) => peer.instance).sort(),
      };
    });
  }

  /** By name. Of two resources with one name, the older counts. */
  #compileAll(): Map<string, CompiledRule> {
    const earlier = new Map(this.#rules.map((rule) => [rule.resource.metadata.uid, rule]));
    const compiled = new Map<string, CompiledRule>();
    for (const resource of this.#cache.list('TrafficRule').sort(byAge)) {
      if (compiled.has(resource.spec.name) || resource.metadata.deletionTimestamp) continue;
      const rule = this.#compile(resource, earlier.get(resource.metadata.uid));
      if (rule) compiled.set(resource.spec.name, rule);
    }
    return compiled;
  }

  #compile(resource: TrafficRule, earlier: CompiledRule | undefined): CompiledRule | undefined {
    const { spec } = resource;
    if (isDeepStrictEqual(earlier?.resource.spec, spec)) return earlier;
    try {
      return {
        resource,
        matcher: createTrafficMatcher(spec.algorithm),
        balancer: createBalancer(spec.loadBalancer, []),
      };
    } catch (error) {
      this.#complain(
        `The traffic rule ${spec.name} ${earlier ? 'stays as it was' : 'is left out'}. ${messageOf(error)}`,
      );
      return earlier;
    }
  }
}

import { readFileSync } from 'node:fs';
import { messageOf } from '../api/errors.ts';
import { isMapping } from '../api/resource-schema.ts';
import type { Logger } from '../runtime/log.ts';
import type { PodTemplate } from '../store/kubernetes/workloads.ts';
import { decodeText } from '../store/text.ts';
import { parseYaml } from '../store/yaml.ts';
import { followFile } from './follow-file.ts';
import { UsageError } from './report.ts';

/** Only what the operator relies on. The API server judges the rest. */
function faultOf(template: unknown): string | undefined {
  const spec = isMapping(template) && isMapping(template.spec) ? template.spec : {};
  const [container] = Array.isArray(spec.containers) ? spec.containers : [];
  if (!isMapping(container)) return 'must be one PodTemplateSpec, with spec.containers';
  if (typeof container.image !== 'string') return 'needs an image in its first container';
  const { args } = container;
  if (!Array.isArray(args) || args[0] !== 'worker') return 'needs args: [worker] in its first container';
  if (args.some((arg) => /^--job(=|$)/.test(arg))) return 'must leave --job to the operator';
  if (!Array.isArray(spec.tolerations ?? [])) return 'needs a list as spec.tolerations';
  return spec.restartPolicy === 'Always' ? 'needs the restartPolicy OnFailure or Never' : undefined;
}

export function readWorkerTemplate(file: string): PodTemplate {
  try {
    const documents = parseYaml(decodeText(readFileSync(file), file), file).filter(({ value }) => value);
    const template = documents.length === 1 ? documents[0]?.value : undefined;
    const fault = faultOf(template);
    if (fault) throw new Error(`${file} ${fault}.`);
    return template as PodTemplate;
  } catch (error) {
    throw new UsageError(`--worker-template: ${messageOf(error)}`);
  }
}

/** The kubelet rewrites the file when its ConfigMap changes. Returns a way to get the last good version. */
export function followWorkerTemplate(
  file: string,
  first: PodTemplate,
  log: Logger,
  signal: AbortSignal,
): () => PodTemplate {
  let template = first;
  const read = (): void => {
    try {
      template = readWorkerTemplate(file);
    } catch (error) {
      log.warn(`The worker template stays as it was. ${messageOf(error)}`);
    }
  };
  followFile(file, read, signal);
  return () => template;
}

#!/usr/bin/env node
import { basename } from 'node:path';
import { Command, InvalidArgumentError, Option } from 'commander';
import manifest from '../../package.json' with { type: 'json' };
import { withCommandFirst } from './arguments.ts';
import { addClientCommands } from './client-commands.ts';
import { EXIT_USAGE, reportError } from './report.ts';

const runAs = basename(process.argv[1] ?? '');

// Each action imports its command when it runs, so that offline commands start fast.
const program = new Command(runAs.startsWith('kubectl') ? 'kubectl ral' : 'ral')
  .description(manifest.description)
  .version(manifest.version)
  .exitOverride(({ exitCode }) => process.exit(exitCode === 0 ? 0 : EXIT_USAGE));

addClientCommands(program);

function leaseSeconds(value: string): number {
  if (/^[1-9]\d{0,3}$/.test(value)) return Number(value);
  throw new InvalidArgumentError('Use a whole number of seconds from 1 to 9999.');
}

function upTo(maximum: number): (value: string) => number {
  return (value) => {
    if (/^\d{1,5}$/.test(value) && Number(value) <= maximum) return Number(value);
    throw new InvalidArgumentError(`Use a whole number from 0 to ${maximum}.`);
  };
}

function oneWord(value: string): string {
  if (/^[^\s\p{C}]{1,253}$/u.test(value)) return value;
  throw new InvalidArgumentError('Use 1 to 253 characters, and no spaces.');
}

const serverCommand = (name: string): Command =>
  program
    .command(name)
    .addOption(
      new Option('--log-level <level>', 'how much to log').choices(['error', 'warn', 'info', 'debug']).default('info'),
    )
    .option(
      '--lease-duration <seconds>',
      'how long a silent process keeps the lead, its jobs or its worker id',
      leaseSeconds,
      15,
    )
    .option('--host <address>', 'the address to listen on', oneWord, '127.0.0.1')
    .option('--http-port <port>', 'serve /healthz, /readyz and /metrics on this port', upTo(65535));

const inCluster = (command: Command): Command =>
  command
    .option('--kubeconfig <file>', 'the kubeconfig to use')
    .option('--context <name>', 'the kubeconfig context to use')
    .option('-n, --namespace <name>', 'the namespace of the installation');

inCluster(serverCommand('operator'))
  .description('reconcile the resources of one namespace')
  .option('--worker-template <file>', 'the PodTemplateSpec, in YAML, for the workers of jobs with spec.worker')
  .option('--label-pods', "mirror each compute node's labels onto the Pod named like its instance id")
  .action(async (options) => (await import('./operator.ts')).operator(options));

inCluster(serverCommand('worker'))
  .description('run one job that has spec.worker, and its checks')
  .requiredOption('--job <name>', 'the resource name of the job, or KIND/NAME')
  .action(async (options) => (await import('./worker.ts')).worker(options));

const proxyCommand = (name: string): Command =>
  serverCommand(name)
    .option('--mysql-port <port>', 'serve MySQL clients on this port; 0 picks a free one', upTo(65535))
    .option('--instance <id>', 'the instance id of this compute node', oneWord)
    .option('--advertise-host <address>', 'where other compute nodes reach this one', oneWord)
    .option('--pod-labels-file <file>', "the Pod's labels, as the downward API writes them")
    .option('--tls-cert <file>', 'the certificate for clients, in PEM')
    .option('--tls-key <file>', 'its key')
    .option('--require-tls', 'refuse clients that do not use TLS')
    .option('--peer-ca <file>', 'the authority that the certificates of other compute nodes must come from')
    .option('--files-dir <directory>', 'the one folder that EXPORT and IMPORT may use')
    .option('--drain-timeout <seconds>', 'how long open transactions get after SIGTERM', upTo(86400), 25);

inCluster(proxyCommand('proxy'))
  .description('serve SQL and RAL to PostgreSQL and MySQL clients, as a compute node')
  .option('--pg-port <port>', 'the port for PostgreSQL clients; 0 picks a free one', upTo(65535), 5432)
  .option('--state-dir <directory>', 'use the resources in this directory, not a cluster')
  .action(async (options) => (await import('./proxy.ts')).proxy(options));

proxyCommand('standalone')
  .description('run the operator, and with --pg-port or --mysql-port a proxy, on a directory of resources')
  .option('--pg-port <port>', 'serve PostgreSQL clients on this port; 0 picks a free one', upTo(65535))
  .requiredOption('--state-dir <directory>', 'where the resources are kept; created if missing')
  .action(async (options) => (await import('./standalone.ts')).standalone(options));

program
  .command('demo')
  .description('migrate and reshard a live table, on an embedded PostgreSQL')
  .action(async () => (await import('./demo/demo.ts')).demo());

// A reader that has seen enough, such as head, is no failure and must not cut the command's work short.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') reportError(error);
});
process.on('uncaughtException', (error) => {
  reportError(error);
  process.exit();
});

// Set last, so that no command inherits it.
program.showHelpAfterError(`A statement goes in quotes: ${program.name()} 'SHOW MIGRATION LIST'`);

const words = process.argv.slice(2);
if (runAs === 'kubectl_complete-ral') await (await import('./complete.ts')).complete(program, words);
else await program.parseAsync(withCommandFirst(program, words), { from: 'user' }).catch(reportError);

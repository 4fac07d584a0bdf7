import { type Command, Option } from 'commander';
import { UsageError } from './report.ts';

const CLUSTER_FLAGS = ['kubeconfig', 'context', 'namespace', 'as', 'asGroup'];
const STORE_FLAGS = ['stateDir', ...CLUSTER_FLAGS];

const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];

const outputOption = (): Option =>
  new Option('-o, --output <format>', 'how to print').choices(['table', 'json', 'yaml']).default('table');

function withStoreFlags(command: Command): Command {
  const stateDir = new Option('--state-dir <directory>', 'use the resources in this directory, not a cluster');
  return command
    .addOption(stateDir.conflicts(CLUSTER_FLAGS))
    .option('--kubeconfig <file>', 'the kubeconfig to use')
    .option('--context <name>', 'the kubeconfig context to use')
    .option('-n, --namespace <name>', 'the namespace of the installation')
    .option('--as <user>', 'act as this user or ServiceAccount')
    .option('--as-group <group>', 'and as a member of this group (repeatable)', collect);
}

function addOfflineCommands(program: Command): void {
  program
    .command('lint')
    .description('check the syntax of RAL scripts, offline')
    .argument('[file...]', 'scripts or directories of them; - or none for standard input')
    .action(async (files) => (await import('./lint.ts')).lint(files));

  const reverse = new Option('--reverse', 'turn manifests, or with none a namespace or state directory, into RAL');
  const translate = program
    .command('translate')
    .description('turn RAL scripts into manifests, offline, or back')
    .argument('[file...]', 'scripts or directories of them, read as one; - or none for standard input')
    .option('--database <name>', 'the logical database to start in')
    .option('--with <path>', 'a file or directory of manifests that the script edits (repeatable)', collect)
    .option('--refuse-passwords', 'fail on a literal password, and print no Secret')
    .addOption(reverse.conflicts(['database', 'with', 'refusePasswords']));
  withStoreFlags(translate.optionsGroup('Options for --reverse:')).action(async (files, options) => {
    if (options.reverse) return (await import('./reverse.ts')).reverse(files, options);
    if (STORE_FLAGS.some((flag) => flag in options)) {
      throw new UsageError('Only --reverse reads a cluster or state directory. Leave out the flags that name one.');
    }
    return (await import('./translate.ts')).translate(files, options);
  });
}

/** The commands that people run, as opposed to those of servers. */
export function addClientCommands(program: Command): void {
  const proxy = new Option('--proxy <url>', 'run them on a proxy, at a postgresql:// or mysql:// URL');
  withStoreFlags(program.command('exec'))
    .description('run RAL statements against a cluster, a state directory or a proxy')
    .argument('[statements]', "for example 'SHOW MIGRATION LIST'")
    .option('-f, --file <file>', 'read the statements from a file; - for standard input (repeatable)', collect)
    .option('--database <name>', 'the logical database to start in')
    .addOption(proxy.conflicts([...STORE_FLAGS, 'dryRun', 'wait', 'timeout']))
    .addOption(new Option('--dry-run', 'show and validate every change, and write none').conflicts(['wait', 'timeout']))
    .option('--wait', 'return once the changes are in effect')
    .addOption(new Option('--timeout <time>', 'wait, but at most this long, such as 90s or 5m').implies({ wait: true }))
    .addOption(outputOption())
    .action(async (statements, options) => (await import('./exec.ts')).exec(statements, options));

  withStoreFlags(program.command('shell'))
    .description('type RAL statements at a prompt, with history and completion')
    .option('--database <name>', 'the logical database to start in')
    .addOption(outputOption())
    .action(async (options) => (await import('./shell.ts')).shell(options));

  withStoreFlags(program.command('watch'))
    .description('show the progress of jobs and their checks')
    .argument('[job]', 'an id or resource name; the command then ends when that job has come to rest')
    .action(async (job, options) => (await import('./watch.ts')).watch(job, options));

  addOfflineCommands(program);

  // An alias that always passes --context must work here too.
  withStoreFlags(program.command('version').configureHelp({ visibleOptions: () => [] }))
    .description('print the version of this program')
    .action(() => console.log(program.version()));

  program.addHelpText('after', `\nStatements need no exec before them: ${program.name()} 'SHOW MIGRATION LIST'`);
}

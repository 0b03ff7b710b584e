import { InvalidArgumentError, Option, type Command } from 'commander';

/** Which app a command reads. */
export interface AppOptions {
  /** The file of the root module. */
  module?: string;
  /** The name under which that file exports it. */
  export?: string;
  /** A project of a monorepo's `nest-cli.json`. */
  project?: string;
  tsconfig?: string;
  /** The seconds that the app's files may take to load. */
  timeout: number;
}

/** Gives a command the flags of `AppOptions`. */
export function addAppOptions(command: Command): Command {
  return command
    .option('-m, --module <file>', 'the root module, compiled or TypeScript (default: found)')
    .option('-e, --export <name>', 'its export (default: AppModule)')
    .addOption(
      new Option('-p, --project <name>', "a project in a monorepo's nest-cli.json").conflicts(
        'module',
      ),
    )
    .option('--tsconfig <file>', 'the compiler options for a TypeScript module')
    .option('--timeout <seconds>', "how long the app's files may take to load", parseSeconds, 60);
}

/** Reads the value of a `--timeout`. */
export function parseSeconds(text: string): number {
  const seconds = Number(text);
  if (seconds > 0 && seconds <= 3600) return seconds;
  throw new InvalidArgumentError('It must be a number above 0, and at most 3600.');
}

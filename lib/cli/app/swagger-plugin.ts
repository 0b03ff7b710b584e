import type TS from 'typescript';
import { note } from '../output.js';
import { importExports, resolveFrom } from './files.js';

interface SwaggerPlugin {
  before: (options: object, program: TS.Program) => TS.TransformerFactory<TS.SourceFile>;
}

/** The app's own copy of the plugin of @nestjs/swagger, or none, with a note, if it does not load. */
export async function loadSwaggerPlugin(
  entry: string,
  options: object,
  program: TS.Program,
): Promise<TS.TransformerFactory<TS.SourceFile>[]> {
  try {
    const path = resolveFrom(entry, '@nestjs/swagger/plugin');
    if (!path) throw new Error('it is not installed');
    const { before } = (await importExports(path)) as unknown as SwaggerPlugin;
    return [before({ ...options }, withoutOutDir(program))];
  } catch (error) {
    note(
      `note: nest-cli.json has the plugin of @nestjs/swagger, but what it adds to DTOs is left out: ${(error as Error).message}`,
    );
    return [];
  }
}

// The plugin then writes its imports as the source would, and they are redirected like the others.
function withoutOutDir(program: TS.Program): TS.Program {
  const options = { ...program.getCompilerOptions(), outDir: undefined };
  return { ...program, getCompilerOptions: () => options };
}

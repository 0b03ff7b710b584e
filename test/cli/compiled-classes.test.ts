import { join } from 'node:path';
import { IsEmail } from 'class-validator';
import { RpcController, RpcMethod, type RpcTypes } from 'nestjs-jsonrpc-kit';
import ts from 'typescript';
import { SchemaWriter } from '../../lib/cli/types/schema/index.js';
import { apiPropertiesOf } from '../../lib/schema/api-property.js';
import { useApp } from '../support/app';

const SOURCES: Record<string, string> = {
  [join(__dirname, 'package.d.ts')]: `
    export declare class Contact { email: string }
    export declare class Point { x: number }`,
  [join(__dirname, 'in-memory.ts')]: `
    import { Contact, Point } from './package';
    declare function all(direct: Contact, nested: { to: Contact[] }, plain: Point): void;`,
};

class Contact {
  @IsEmail() email!: string;
}
class Point {
  x!: number;
}

@RpcController()
class Book {
  @RpcMethod() direct(value: any) {
    return value instanceof Contact;
  }
  @RpcMethod() nested(value: any) {
    return value.to[0] instanceof Contact;
  }
  @RpcMethod() plain(value: any) {
    return value.x === 1;
  }
}

function readTypes(): RpcTypes {
  const options = { strict: true, lib: ['lib.es5.d.ts'], types: [] };
  const host = ts.createCompilerHost(options);
  host.readFile = (name) => SOURCES[name] ?? ts.sys.readFile(name);
  host.fileExists = (name) => name in SOURCES;
  const program = ts.createProgram(Object.keys(SOURCES), options, host);
  const writer = new SchemaWriter(ts, program);
  const file = program.getSourceFile(join(__dirname, 'in-memory.ts'))!;
  const methods = (file.statements[1] as ts.FunctionDeclaration).parameters.map((node) => {
    const { schema, isObject } = writer.parameter(program.getTypeChecker().getTypeAtLocation(node));
    return [
      (node.name as ts.Identifier).text,
      { parameters: [{ name: 'value', schema, isObject }] },
    ];
  });
  return {
    format: 1,
    definitions: writer.definitions,
    classes: { Contact_Class: () => Contact, Point_Class: () => Point },
    controllers: [{ name: 'Book', type: () => Book, methods: Object.fromEntries(methods) }],
  };
}

describe('a class of a compiled package', () => {
  const app = useApp({ providers: [Book], options: { types: readTypes() } });

  it.each([
    ['direct', { email: 'a@example.com' }, { email: 'a' }],
    ['nested', { to: [{ email: 'a@example.com' }] }, { to: [{ email: 'a' }] }],
    ['plain', { x: 1 }, { x: 'a' }],
  ])('is checked by its rules, or else by its type: %s', async (method, good, bad) => {
    expect(await app.call(method, good)).toMatchObject({ result: true });
    expect(await app.call(method, bad)).toMatchObject({ error: { code: -32602 } });
  });

  it('keeps what the Swagger plugin gave its base class', () => {
    class Base {
      static _OPENAPI_METADATA_FACTORY = (): object => ({ id: { required: true }, note: {} });
    }
    class Child extends Base {
      static override _OPENAPI_METADATA_FACTORY = (): object => ({ note: { required: false } });
    }
    expect(Object.fromEntries(apiPropertiesOf(Child))).toEqual({
      id: { required: true },
      note: { required: false },
    });
  });
});

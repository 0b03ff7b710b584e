import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import ts from 'typescript';

/** A block of TypeScript, and the line of its page on which its code starts. */
export interface Example {
  page: string;
  line: number;
  code: string;
}

interface Comment {
  start: number;
  text: string;
}

const root = join(__dirname, '../..');

const HINT = 'write a result as `expression; // => literal`, at the top level';
const ARROW = /^(=>|-+>|→|(returns|prints|logs|result|output):)/i;
const LITERAL = /^(-?[\d_.]+n?|true|false|null|undefined|'.*'|".*"|\[.*\]|\{.*\})$/s;

const RUNNER = `
import { deepStrictEqual } from 'node:assert';
import { writeFileSync } from 'node:fs';

const faults = [];
globalThis.checkResult = (actual, expected, place) => {
  try {
    deepStrictEqual(actual, expected);
  } catch (error) {
    faults.push(place + ': ' + error.message);
  }
};
for (const [index, place] of process.argv.slice(2).entries()) {
  console.error('Running ' + place);
  await import('./' + index + '.mjs').catch((error) => faults.push(place + ' throws ' + error));
}
writeFileSync('faults.json', JSON.stringify(faults));
process.exit();
`;

/**
 * Runs the examples that show a result, in one process and against the built package. Each fault
 * names its line: a wrong value, a throw, or a result that is shown in a way that cannot be checked.
 */
export function runExamples(examples: Example[]): { checked: number; faults: string[] } {
  const prepared = examples.map(withChecks);
  return {
    checked: prepared.reduce((sum, { checks }) => sum + checks, 0),
    faults: [
      ...prepared.flatMap(({ faults }) => faults),
      ...run(prepared.filter(({ checks }) => checks > 0)),
    ],
  };
}

/** Turns each `expression; // => literal` into a comparison. */
function withChecks(example: Example) {
  const file = ts.createSourceFile('example.ts', example.code, ts.ScriptTarget.Latest, true);
  const statements = file.statements.filter(ts.isExpressionStatement);
  const faults: string[] = [];
  let code = '';
  let copied = 0;
  let checks = 0;
  for (const { start, text } of commentsOf(file)) {
    if (!ARROW.test(text) && !LITERAL.test(text)) continue;
    const place = `${example.page}:${example.line + file.getLineAndCharacterOfPosition(start).line}`;
    const shown = statements.find(({ end }) => end <= start && !file.text.slice(end, start).trim());
    const expected = text.slice('=>'.length).trim();
    if (!shown || !text.startsWith('=>') || !LITERAL.test(expected)) {
      faults.push(`${place}: ${HINT}`);
      continue;
    }
    code += file.text.slice(copied, shown.getStart());
    code += `checkResult(${shown.expression.getText()}, ${expected}, ${JSON.stringify(place)});`;
    copied = shown.end;
    checks++;
  }
  return { ...example, code: code + file.text.slice(copied), checks, faults };
}

/** The `//` comments. One that opens a bracket goes on in the next lines, until that is closed. */
function commentsOf(file: ts.SourceFile): Comment[] {
  const comments: Comment[] = [];
  const seen = new Set<number>();
  const isOpen = ({ text }: Comment) => text.split(/[[{]/).length > text.split(/[\]}]/).length;
  const visit = (node: ts.Node): void => {
    let last: Comment | undefined;
    for (const { kind, pos, end } of [
      ...(ts.getTrailingCommentRanges(file.text, node.pos) ?? []),
      ...(ts.getLeadingCommentRanges(file.text, node.pos) ?? []),
    ]) {
      if (kind !== ts.SyntaxKind.SingleLineCommentTrivia || seen.has(pos)) continue;
      seen.add(pos);
      const text = file.text.slice(pos + '//'.length, end).trim();
      if (last && isOpen(last)) {
        last.text += `\n${text}`;
      } else {
        last = { start: pos, text };
        comments.push(last);
      }
    }
    node.getChildren().forEach(visit);
  };
  visit(file);
  return comments;
}

function run(examples: Example[]): string[] {
  const folder = mkdtempSync(join(tmpdir(), 'doc-examples-'));
  const app = join(folder, 'app');
  try {
    // The package is found in the nearer node_modules, and all else in the farther one.
    mkdirSync(join(app, 'node_modules'), { recursive: true });
    symlinkSync(root, join(app, 'node_modules/nestjs-jsonrpc-kit'), 'junction');
    symlinkSync(join(root, 'node_modules'), join(folder, 'node_modules'), 'junction');
    writeFileSync(join(app, 'run.mjs'), RUNNER);
    for (const [index, { code }] of examples.entries()) {
      writeFileSync(join(app, `${index}.mjs`), compile(code));
    }
    const places = examples.map(({ page, line }) => `${page}:${line}`);
    const { status, stderr } = spawnSync(process.execPath, ['run.mjs', ...places], {
      cwd: app,
      encoding: 'utf8',
      timeout: 90_000,
      killSignal: 'SIGKILL',
    });
    if (status !== 0) return [`An example crashed or did not end:\n${stderr}`];
    return JSON.parse(readFileSync(join(app, 'faults.json'), 'utf8'));
  } finally {
    rmSync(folder, { recursive: true });
  }
}

function compile(code: string): string {
  const compilerOptions = {
    experimentalDecorators: true,
    emitDecoratorMetadata: true,
    target: ts.ScriptTarget.ES2023,
    module: ts.ModuleKind.ESNext,
  };
  return ts.transpileModule(code, { compilerOptions }).outputText;
}

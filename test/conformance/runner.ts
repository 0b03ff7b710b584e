import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { jsonRpc, JsonRpcOptions } from 'nestjs-jsonrpc-kit';

/** One way to a server that has `ConformanceRpc`. It moves raw bytes, past the project's client. */
export interface Wire {
  /** Sends a message, and resolves with its reply; `undefined` if there is none. */
  exchange(message: Buffer, expectsReply: boolean): Promise<string | undefined>;
  close(): unknown;
}

const folder = join(__dirname, 'transcripts');

/**
 * Replays every transcript. In one, `#` names a case, `-->` is sent (`%FF` is that byte), and `<--`
 * is the exact reply (`…` is any text). A message with no `<--` after it must get no reply.
 * Files named `*.1x.txt` run on a server that also speaks JSON-RPC 1.0 and 1.1.
 */
export function replayTranscripts(
  open: (options: JsonRpcOptions) => Promise<Wire>,
  skip?: (sent: string) => boolean,
) {
  for (const isLegacy of [false, true]) {
    describe(isLegacy ? 'with 1.x' : 'by default', () => {
      let wire: Wire;
      beforeAll(async () => {
        wire = await open(
          isLegacy ? { codecs: [jsonRpc({ versions: ['1.0', '1.1', '2.0'] })] } : {},
        );
      });
      afterAll(() => wire.close());

      const cases = readdirSync(folder)
        .filter((file) => file.endsWith('.1x.txt') === isLegacy)
        .flatMap((file) => readFileSync(join(folder, file), 'utf8').split(/^# /m).slice(1))
        .map((block) => block.trim().split(/\r?\n/))
        .map(([name, ...lines]) => [name, lines] as const);

      it.each(cases)('%s', async (_, lines) => {
        for (const [index, line] of lines.entries()) {
          if (!line.startsWith('--> ') || skip?.(line.slice(4))) continue;
          const expected = lines[index + 1]?.startsWith('<-- ')
            ? lines[index + 1].slice(4)
            : undefined;
          const reply = await wire.exchange(toBytes(line.slice(4)), expected !== undefined);
          expect(reply).toEqual(
            expected?.includes('…') ? expect.stringMatching(toPattern(expected)) : expected,
          );
        }
      });
    });
  }
}

function toBytes(text: string) {
  return Buffer.concat(
    text
      .split(/%([0-9A-F]{2})/)
      .map((part, index) => Buffer.from(part, index % 2 ? 'hex' : 'utf8')),
  );
}

function toPattern(text: string) {
  return new RegExp(`^${text.replace(/[.*+?^${}()|[\]\\]/g, '\\$&').replaceAll('…', '.*')}$`);
}

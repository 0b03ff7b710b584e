export const median = (values: number[]) => [...values].sort((a, b) => a - b)[values.length >> 1];
export const whole = (value: number) => Math.round(value).toLocaleString('en-US');

/** Prints a Markdown table, ready for docs/performance.md. */
export function table(title: string, head: string[], rows: (string | number)[][]) {
  const line = (cells: (string | number)[]) => `| ${cells.join(' | ')} |`;
  console.log(
    ['', title, '', line(head), line(head.map(() => '---')), ...rows.map(line)].join('\n'),
  );
}

/** The heap that is really in use. Needs `--expose-gc`. */
export function heapUsed() {
  globalThis.gc!();
  return process.memoryUsage().heapUsed;
}

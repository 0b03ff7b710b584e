import { escapeControls } from './escape.js';

/** Aligns rows under their headings. A column with nothing in it is left out. */
export function table(headings: readonly string[], rows: readonly (readonly string[])[]): string {
  const shown = headings.flatMap((_, column) => (rows.some((row) => row[column]) ? [column] : []));
  const lines = [headings, ...rows].map((row) => shown.map((column) => oneLine(row[column] ?? '')));
  const widths = shown.map((_, column) =>
    lines.reduce((width, line) => Math.max(width, line[column]?.length ?? 0), 0),
  );
  const align = (line: string[]): string =>
    line.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join('  ');
  return lines.map((line) => `${align(line).trimEnd()}\n`).join('');
}

// A cell is escaped here, before its width is measured.
function oneLine(text: string): string {
  return escapeControls(text.replace(/\s*\p{Cc}[\s\p{Cc}]*/gu, ' '));
}

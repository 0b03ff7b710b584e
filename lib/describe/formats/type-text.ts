/** A name as the key of a member. A bare `new` before parentheses would declare a constructor. */
export function keyOf(name: string): string {
  return /^[A-Za-z_$][\w$]*$/.test(name) && name !== 'new' ? name : JSON.stringify(name);
}

/** A doc comment of the paragraphs that are text. */
export function comment(paragraphs: unknown[], indent: string): string {
  const text = paragraphs.filter((each) => typeof each === 'string' && each).join('\n');
  // Only its end could let a comment's text become code, and only a directive could steer the compiler.
  const lines = text
    .replaceAll('*/', '*\\/')
    .replaceAll('@ts-', '@\\ts-')
    .split(/\r\n|[\n\r\u2028\u2029]/);
  if (!text) return '';
  return lines.length === 1
    ? `${indent}/** ${lines[0]} */\n`
    : `${indent}/**\n${lines.map((line) => `${indent} * ${line}`.trimEnd()).join('\n')}\n${indent} */\n`;
}

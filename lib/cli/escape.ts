// What a terminal acts on, or what reorders the text around it. Only the line feed is let through.
const UNSAFE = /(?!\n)[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}]/gu;

/**
 * Writes those characters as `\u001b`. JSON and the generated TypeScript have them only in
 * strings and comments, so both keep their meaning.
 */
export function escapeControls(text: string): string {
  return text.replace(UNSAFE, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** The same for HTML, with character references. */
export function escapeControlsInHtml(html: string): string {
  return html.replace(/\r\n?/g, '\n').replace(UNSAFE, (char) => {
    const code = char.charCodeAt(0);
    // A reference to one of these stands for another character.
    const hasNoReference = code === 0 || (code >= 0x80 && code <= 0x9f);
    return hasNoReference ? escapeControls(char) : `&#${code};`;
  });
}

/** The same for Markdown, which reads references everywhere but in its blocks of JSON. */
export function escapeControlsInMarkdown(markdown: string): string {
  return markdown
    .split(/(\n```json\n.*?\n```\n)/s)
    .map((part, index) => (index % 2 === 1 ? escapeControls(part) : escapeControlsInHtml(part)))
    .join('');
}

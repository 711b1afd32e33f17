/** HTML that may go into a page as it is. */
export class Markup {
  constructor(readonly source: string) {}
}

export type Content = Markup | string | number | undefined | readonly Content[];

/** Whatever is not `Markup` stays text, in an element and in a quoted attribute. */
export function markup(parts: TemplateStringsArray, ...values: Content[]): Markup {
  return new Markup(parts.reduce((source, part, at) => source + sourceOf(values[at - 1]) + part));
}

function sourceOf(content: Content = ''): string {
  if (content instanceof Markup) return content.source;
  if (typeof content === 'object') return content.map((each) => sourceOf(each)).join('');
  return String(content)
    .replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`)
    .replace(/[\p{Cc}\p{Bidi_Control}]/gu, '\ufffd');
}

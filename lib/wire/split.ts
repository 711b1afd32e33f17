/** What is before and after the first `separator` at or past `from`. Without one, `after` is `undefined`. */
export function splitOnce(text: string, separator: string, from = 0): [before: string, after: string | undefined] {
  const at = text.indexOf(separator, from);
  return at < 0 ? [text, undefined] : [text.slice(0, at), text.slice(at + separator.length)];
}

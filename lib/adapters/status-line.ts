const STATUS_LINE = /^HTTP\/\S+ \d+ ?([\t -~\x80-\xff]*)/;

/** The reason phrase in a line that `onHeader` was given, or `undefined` if that is no status line. */
export function reasonPhraseOf(line: string): string | undefined {
  return line.startsWith('HTTP/') ? (STATUS_LINE.exec(line)?.[1] ?? '') : undefined;
}

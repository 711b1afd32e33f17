/** Up to a comma that is not within quotes. */
const LIST_ITEM = /(?:[^",]+|"(?:[^"\\]+|\\[^]?)*"?)+/g;
const ESSENCE = /^[ \t]*([\w!#$%&'*+.^`|~-]+\/[\w!#$%&'*+.^`|~-]+)[ \t]*(?=;|$)/;
const PARAMETER = /;[ \t]*([^;=]*)(?:=(?:"((?:[^"\\]+|\\[^]?)*)[^;]*|([^;]*)))?/g;
const CONTROL = /[\0-\x08\n-\x1f\x7f]/;

export interface MimeType {
  /** Such as `text/html`, in lower case. */
  readonly essence: string;
  readonly charset: string | undefined;
}

/**
 * The type that a response's Content-Type values give: "extract a MIME type" of the Fetch Standard. The last valid one
 * counts, and takes over a charset only from those of the same essence that come just before it.
 */
export function extractMimeType(values: readonly string[]): MimeType | undefined {
  let first: MimeType | undefined;
  let last: MimeType | undefined;
  for (const item of values.join(', ').match(LIST_ITEM) ?? []) {
    const type = parseMimeType(item);
    if (!type || type.essence === '*/*') continue;
    if (type.essence !== first?.essence) first = type;
    last = type.charset === undefined ? first : type;
  }
  return last;
}

/** As the MIME Sniffing Standard parses one. */
function parseMimeType(text: string): MimeType | undefined {
  const essence = ESSENCE.exec(text)?.[1].toLowerCase();
  return essence === undefined ? undefined : { essence, charset: text.includes(';') ? charsetIn(text) : undefined };
}

function charsetIn(text: string): string | undefined {
  for (const [, name, quoted, bare] of text.matchAll(PARAMETER)) {
    if (name.toLowerCase() !== 'charset') continue;
    const value = quoted?.replace(/\\([^])/g, '$1') ?? (bare?.trimEnd() || undefined);
    if (value !== undefined && !CONTROL.test(value)) return value;
  }
  return undefined;
}

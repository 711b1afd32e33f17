import { decodeUrlPart } from '../../dialogue/request.js';

/** The command that the path of a DICT URL stands for (RFC 2229, section 5). */
export function commandFor(path: string): string {
  const parts = path
    .slice(1)
    .split(':')
    .map((part) => decodeUrlPart(part, 'the path'));
  const [verb, word, database, strategy] = parts;
  if (word !== undefined) {
    const escaped = (word || 'default').replace(/[ \x7f'"\\]/g, '\\$&');
    if (/^(?:d|define|lookup)$/i.test(verb)) return `DEFINE ${database || '!'} ${escaped}`;
    if (/^(?:m|match|find)$/i.test(verb)) return `MATCH ${database || '!'} ${strategy || '.'} ${escaped}`;
  }
  return parts.join(' ');
}

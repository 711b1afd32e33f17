import type { HeaderList } from '../../include-types/index.js';

type Header = HeaderList[number];
type Refuse = (expected: string, got: unknown) => never;

/** Brings every form of `RequestHeaders` into one. It checks their shape; `field` checks their text. */
export function headerListOf(headers: object, refuse: Refuse): HeaderList {
  const list: Header[] = [];
  if (Symbol.iterator in headers) {
    for (const item of headers as Iterable<unknown>) {
      if (typeof item === 'string') list.push(fromLine(item, refuse));
      else if (Array.isArray(item) && item.length === 2 && typeof item[0] === 'string') {
        add(list, item[0], item[1], refuse);
      } else refuse('made of [name, value] pairs or lines', item);
    }
  } else {
    // `Object.entries` costs three times as much.
    for (const name of Object.keys(headers)) add(list, name, (headers as Record<string, unknown>)[name], refuse);
  }
  return list;
}

function add(list: Header[], name: string, value: unknown, refuse: Refuse): void {
  if (typeof value === 'string' || value === null) list.push([name, value]);
  else if (typeof value === 'number') list.push([name, String(value)]);
  else if (Array.isArray(value) && value.every((each) => typeof each === 'string')) {
    for (const each of value) list.push([name, each]);
  } else if (value !== undefined) refuse(`text, a number, a list of texts or null for "${name}"`, value);
}

function fromLine(line: string, refuse: Refuse): Header {
  const colon = line.indexOf(':');
  if (colon >= 0) return [line.slice(0, colon), line.slice(colon + 1).replace(/^[ \t]+/, '') || null];
  if (line.endsWith(';')) return [line.slice(0, -1), ''];
  return refuse('made of lines such as "Name: value", "Name:" or "Name;"', line);
}

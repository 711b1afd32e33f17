import { Code } from '../../../include-types/index.js';
import { TransferError } from '../../errors/transfer-error.js';
import { printable } from '../../wire/byte-text.js';
import { element, octets, Tag } from './ber.js';

/** The tags of RFC 4511 section 4.5.1. */
const COMBINATIONS = new Map(Object.entries({ '&': 0xa0, '|': 0xa1, '!': 0xa2 }));
const COMPARISONS: Readonly<Record<string, number>> = { '=': 0xa3, '>=': 0xa5, '<=': 0xa6, '~=': 0xa8 };
const Match = { Substrings: 0xa4, Present: 0x87, Extensible: 0xa9 } as const;
const Substring = { Initial: 0x80, Any: 0x81, Final: 0x82 } as const;
const Extensible = { Rule: 0x81, Type: 0x82, Value: 0x83, DnAttributes: 0x84 } as const;

const MAX_DEPTH = 64;
const SIMPLE_ITEM = /^([\w.;-]+)([<>~]?=)(.*)$/s;
const EXTENSIBLE_ITEM = /^([\w.;-]+)?(:dn)?(?::([\w.-]+))?:=([^*]*)$/i;

/** Turns a filter in the string form of RFC 4515, as bytes, into BER. As in OpenLDAP, a lone item needs no brackets. */
export function encodeFilter(text: string): Buffer {
  const parser = new FilterParser(text.trimStart().startsWith('(') ? text : `(${text})`);
  const filter = parser.filter(1);
  if (parser.peek() !== undefined) throw badFilter('there is more behind its last ")"');
  return filter;
}

class FilterParser {
  private at = 0;

  constructor(private readonly text: string) {}

  filter(depth: number): Buffer {
    if (depth > MAX_DEPTH) throw badFilter(`it is nested more than ${MAX_DEPTH} deep`);
    this.expect('(');
    const tag = COMBINATIONS.get(this.peek() ?? '');
    const filter = tag === undefined ? encodeItem(this.item()) : this.combination(tag, depth);
    this.expect(')');
    return filter;
  }

  /** The next character that is not a space. */
  peek(): string | undefined {
    while (this.text[this.at] === ' ') this.at++;
    return this.text[this.at];
  }

  private combination(tag: number, depth: number): Buffer {
    const isNot = this.text[this.at++] === '!';
    const filters = [];
    while (this.peek() === '(') filters.push(this.filter(depth + 1));
    if (isNot && filters.length !== 1) throw badFilter('"!" takes exactly one filter');
    return element(tag, filters);
  }

  private item(): string {
    const start = this.at;
    while (this.at < this.text.length && !'()'.includes(this.text[this.at])) this.at++;
    return this.text.slice(start, this.at);
  }

  private expect(bracket: string): void {
    if (this.peek() !== bracket) throw badFilter(`a "${bracket}" is missing (in a value, write \\28 and \\29)`);
    this.at++;
  }
}

function encodeItem(item: string): Buffer {
  const simple = SIMPLE_ITEM.exec(item);
  if (!simple) return encodeExtensible(item);
  const [, attribute, operator, value] = simple;
  if (!value.includes('*')) return element(COMPARISONS[operator], [octets(attribute), octets(unescape(value))]);
  if (operator !== '=') throw badFilter(`"${operator}" takes no "*" (in a value, write \\2a)`);
  if (value === '*') return element(Match.Present, attribute);
  if (value.includes('**')) throw badFilter('it has two "*" in a row');
  const substrings = value.split('*').flatMap((part, at, parts) => {
    const tag = at === 0 ? Substring.Initial : at === parts.length - 1 ? Substring.Final : Substring.Any;
    return optional(tag, unescape(part));
  });
  return element(Match.Substrings, [octets(attribute), element(Tag.Sequence, substrings)]);
}

function encodeExtensible(item: string): Buffer {
  const [, attribute, withDn, rule, value] = EXTENSIBLE_ITEM.exec(item) ?? [];
  if (!attribute && !rule) throw badFilter(`"${printable(item)}" is not a comparison such as cn=Ada`);
  return element(Match.Extensible, [
    ...optional(Extensible.Rule, rule),
    ...optional(Extensible.Type, attribute),
    element(Extensible.Value, unescape(value)),
    ...optional(Extensible.DnAttributes, withDn && '\xff'),
  ]);
}

function optional(tag: number, contents: string | undefined): Buffer[] {
  return contents ? [element(tag, contents)] : [];
}

function unescape(value: string): string {
  return value.replace(/\\([\da-f]{2})?/gi, (_, hex: string | undefined) => {
    if (hex === undefined) throw badFilter('a "\\" needs two hexadecimal digits behind it');
    return String.fromCharCode(parseInt(hex, 16));
  });
}

/** The code is libcurl's. */
function badFilter(reason: string): TransferError {
  return new TransferError(Code.LdapSearchFailed, `the search filter is not valid: ${reason}`);
}

// The public API as sorted lines of text: one for each export, member and flag.
import ts from 'typescript';
import { FLAG_GROUPS } from '../../lib/cli/flags/index.js';
import { checker, entryPoints, isOurs, textOf } from './program.js';

const FORMAT = ts.TypeFormatFlags.NoTruncation | ts.TypeFormatFlags.UseSingleQuotesForStringLiteralType;
const HIDDEN = ts.ModifierFlags.Private | ts.ModifierFlags.Protected;

export function isPublic(symbol) {
  const declaration = symbol.valueDeclaration;
  if (!isOurs(symbol) || symbol.name.startsWith('#') || symbol.name === 'prototype') return false;
  const internal = symbol.getJsDocTags(checker).some(({ name }) => name === 'internal');
  return !internal && !(declaration && ts.getCombinedModifierFlags(declaration) & HIDDEN);
}

/** A type as it was written, where it was: the compiler's own order of a union's members is not stable. */
function typeOf(symbol) {
  const declaration = symbol.valueDeclaration;
  if (declaration && ts.isFunctionLike(declaration) && !ts.isAccessor(declaration)) {
    const overloads = symbol.declarations.filter((each) => symbol.declarations.length === 1 || !each.body);
    return overloads.map(signatureOf).join('; ');
  }
  const type = declaration?.type
    ? textOf(declaration.type)
    : checker.typeToString(checker.getTypeOfSymbol(symbol), undefined, FORMAT);
  return `${symbol.flags & ts.SymbolFlags.Optional ? '?' : ''}: ${type}`;
}

function signatureOf({ parameters, type }) {
  const each = ({ dotDotDotToken, questionToken, initializer, type }) =>
    `${dotDotDotToken ? '...' : ''}${type ? textOf(type) : typeof JSON.parse(initializer.getText())}${questionToken || initializer ? '?' : ''}`;
  return `(${parameters.map(each).join(', ')})${type ? `: ${textOf(type)}` : ''}`;
}

const membersOf = (prefix, type) =>
  checker
    .getPropertiesOfType(type)
    .filter(isPublic)
    .map((member) => `${prefix}${member.name.replace(/^__@(\w+)@\d+$/, '[Symbol.$1]')}${typeOf(member)}`);

function linesOf(name, symbol) {
  const { flags, declarations } = symbol;
  const lines = [];
  if (flags & (ts.SymbolFlags.Class | ts.SymbolFlags.Interface)) {
    lines.push(name, ...membersOf(`${name}#`, checker.getDeclaredTypeOfSymbol(symbol)));
  }
  if (flags & ts.SymbolFlags.TypeAlias) {
    lines.push(`${name} = ${textOf(declarations.find(ts.isTypeAliasDeclaration).type)}`);
  }
  if (flags & ts.SymbolFlags.Class) {
    const constructor = symbol.valueDeclaration.members.find(ts.isConstructorDeclaration);
    if (constructor && !ts.isInternalDeclaration(constructor)) lines.push(`${name} new${signatureOf(constructor)}`);
  }
  if (flags & ts.SymbolFlags.Value) {
    const members = membersOf(`${name}.`, checker.getTypeOfSymbol(symbol));
    lines.push(...(members.length > 0 || flags & ts.SymbolFlags.Class ? members : [`${name}${typeOf(symbol)}`]));
  }
  return lines;
}

export function surface() {
  const exports = [...entryPoints].flatMap(([entry, symbols]) =>
    [...symbols].flatMap(([name, symbol]) => linesOf(`${entry} ${name}`, symbol)),
  );
  const flags = FLAG_GROUPS.flatMap(({ flags }) => flags.map(({ usage }) => `$ hawser ${usage.replace(/<.*>/, '<>')}`));
  return [...exports, ...flags].sort();
}

// docs/options.md and docs/errors.md, made from the comments in include-types.
import { format, resolveConfig } from 'prettier';
import ts from 'typescript';
import { checker, docOf, entryPoints, isOurs, textOf } from './program.js';

const NOTICE = '<!-- Made from include-types by `make reference`. Change the comments there. -->';
const exported = entryPoints.get('hawser');
const propertiesOf = (symbol) => checker.getPropertiesOfType(checker.getDeclaredTypeOfSymbol(symbol));
const row = (...cells) => `| ${cells.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |`;

function described(symbol) {
  const doc = docOf(symbol);
  if (!doc) throw new Error(`${symbol.name} in ${symbol.declarations[0].getSourceFile().fileName} has no comment`);
  return doc;
}

/** The options inside a group such as `tls`: an interface of ours in which all is optional. */
function innerOptions(option) {
  const type = checker.getTypeOfSymbol(option);
  const groups = (type.isUnion() ? type.types : [type]).filter(
    ({ symbol }) =>
      symbol &&
      symbol.flags & ts.SymbolFlags.Interface &&
      isOurs(symbol) &&
      propertiesOf(symbol).every(({ flags }) => flags & ts.SymbolFlags.Optional),
  );
  return groups.flatMap(({ symbol }) => propertiesOf(symbol));
}

function optionRows(option, prefix = '') {
  const name = prefix + option.name;
  const own = row(`\`${name}\``, `\`${textOf(option.valueDeclaration.type)}\``, described(option));
  return [own, ...innerOptions(option).flatMap((inner) => optionRows(inner, `${name}.`))];
}

const optionTable = (options) =>
  ['| Option | Type | Meaning |', '|-|-|-|', ...options.flatMap((option) => optionRows(option))].join('\n');

function optionsPage() {
  const sections = new Map();
  for (const option of propertiesOf(exported.get('TransferOptions'))) {
    const owner = checker.getSymbolAtLocation(option.valueDeclaration.parent.name);
    const title = owner.name === 'TransferOptions' ? 'Options for TLS' : described(owner).split(/[.:]( |$)/)[0];
    sections.set(title, [...(sections.get(title) ?? []), option]);
  }
  const [tls, general, ...others] = sections;
  return [
    '# Options',
    NOTICE,
    '`transfer`, `multi.transfer`, `new Easy` and `easy.set` take the same options. `undefined` stands for the ' +
      'default, and a switch is off unless its row says otherwise. An unknown option, or a value of the wrong type, ' +
      'throws a `TypeError` at the call. The named types are in [include-types](../include-types).',
    ...[general, tls, ...others].flatMap(([title, options]) => [`## ${title}`, optionTable(options)]),
    '## Options of a Multi',
    optionTable(propertiesOf(exported.get('MultiOptions'))),
  ];
}

function errorsPage() {
  const fields = propertiesOf(exported.get('TransferError')).filter((field) => isOurs(field) && field.name !== 'name');
  const codes = checker.getPropertiesOfType(checker.getTypeOfSymbol(exported.get('Code')));
  const codeRow = (code) => row(textOf(code.valueDeclaration.initializer), `\`${code.name}\``, described(code));
  return [
    '# Errors',
    NOTICE,
    'A transfer that fails gives a `TransferError`. Its `message` names the cause, the host and the phase, and ' +
      '`cause` is the error behind it, if there is one. Misuse is a `TypeError`, thrown at the call.',
    ['| Field | Meaning |', '|-|-|', ...fields.map((field) => row(`\`${field.name}\``, described(field)))].join('\n'),
    '## Codes',
    described(exported.get('Code')),
    ['| Number | Name in `Code` | Meaning |', '|-:|-|-|', ...codes.map(codeRow)].join('\n'),
  ];
}

/** The text of each page, by its path. */
export async function referencePages() {
  const pages = { 'docs/options.md': optionsPage(), 'docs/errors.md': errorsPage() };
  for (const [filepath, blocks] of Object.entries(pages)) {
    pages[filepath] = await format(blocks.join('\n\n'), { ...(await resolveConfig(filepath)), filepath });
  }
  return pages;
}

// docs/options.md, docs/api.md and docs/errors.md, made from the comments in the source.
import { format, resolveConfig } from 'prettier';
import ts from 'typescript';
import { checker, docOf, entryPoints, isOurs, textOf } from './program.js';
import { isPublic } from './surface.js';

const NOTICE = '<!-- Made from the source by `make reference`. Change the comments there. -->';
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
  for (const option of propertiesOf(exported.get('TransferOptions')).filter(isPublic)) {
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

/** A field as `name` and type, a method as its call and result. */
function memberRow(member) {
  const { parameters, type, questionToken } = member.valueDeclaration;
  const parameterOf = (each) =>
    textOf(each.name).replace(/^_/, '') + (each.questionToken || each.initializer ? '?' : '');
  const call = parameters ? `(${parameters.map(parameterOf).join(', ')})` : '';
  return row(`\`${member.name}${call}${questionToken ? '?' : ''}\``, `\`${textOf(type)}\``, described(member));
}

function memberTable(name) {
  const members = propertiesOf(exported.get(name)).filter((member) => isPublic(member) && /^[a-z]/.test(member.name));
  return ['| Member | Type | Meaning |', '|-|-|-|', ...members.map(memberRow)].join('\n');
}

function apiPage() {
  const section = (title, words, name) => [title, words, memberTable(name)];
  const about = (name) => described(exported.get(name));
  return [
    '# The response, Easy and Multi',
    NOTICE,
    '`transfer(url, options?)` gives a promise of the response, and runs on a Multi that the whole process shares. ' +
      'See also the [options](options.md) and the [errors](errors.md).',
    ...section(
      '## The response',
      'A failed transfer has one too, as far as it got, in `error.response`.',
      'TransferResponse',
    ),
    ...section(
      '### headers and trailers',
      `${about('ResponseHeaders')} A loop over them gives \`[name, value]\`.`,
      'ResponseHeaders',
    ),
    ...section('### info', 'A member with `?` is there only for some transfers.', 'TransferInfo'),
    ...section('### info.timings', about('Timings'), 'Timings'),
    ...section('### info.tls', 'Of the last connection.', 'TlsInfo'),
    ...section('## Easy', `\`new Easy(options?)\`. ${about('Easy')}`, 'Easy'),
    ...section(
      '## Multi',
      `\`new Multi(options?)\`, with [these options](options.md#options-of-a-multi). ${about('Multi')} ` +
        '`perform`, `poll` and `wakeup` need `autoDrive: false`; [Embedding](embedding.md) shows each kind of loop.',
      'Multi',
    ),
    ...section('### Done', `${about('Done')} \`infoRead\` and \`onDone\` give it.`, 'Done'),
    ...section('### stats()', 'A new object at each call.', 'MultiStats'),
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
  const pages = { 'docs/options.md': optionsPage(), 'docs/api.md': apiPage(), 'docs/errors.md': errorsPage() };
  for (const [filepath, blocks] of Object.entries(pages)) {
    pages[filepath] = await format(blocks.join('\n\n'), { ...(await resolveConfig(filepath)), filepath });
  }
  return pages;
}

// In the engine and its connections, a field is written by its own class. docs/architecture.md names the exceptions.
import ts from 'typescript';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { checker, program } from './program.js';

const CENTRE = /(lib\/(multi|connection)\/.*|include-types\/(transfer|connection)\.ts)$/;

/** Data that several classes of one room keep between them. */
const SHARED = {
  'lib/multi': ['Counts', 'Job', 'SplayNode', 'TransferRecord', 'WatchedSocket'],
  'lib/connection/pool': ['Bundle', 'HostQuota', 'Quota', 'Slot', 'Waiter'],
};

/** By an assignment, `++`, `--`, `delete` or `Object.assign`. */
function fieldsWrittenBy(node) {
  const { FirstAssignment, LastAssignment, PlusPlusToken, MinusMinusToken } = ts.SyntaxKind;
  const operator = node.operatorToken?.kind;
  if (operator >= FirstAssignment && operator <= LastAssignment) return fieldsIn(node.left);
  if ([PlusPlusToken, MinusMinusToken].includes(node.operator)) return fieldsIn(node.operand);
  if (ts.isDeleteExpression(node)) return fieldsIn(node.expression);
  if (!ts.isCallExpression(node) || node.expression.name?.text !== 'assign') return [];
  const [target, ...sources] = node.arguments.map((argument) => checker.getTypeAtLocation(argument));
  return sources.flatMap((source) => source.getProperties()).map(({ name }) => target.getProperty(name));
}

/** The left side of an assignment may be a pattern. */
function fieldsIn(node) {
  if (ts.isPropertyAccessExpression(node)) return [checker.getSymbolAtLocation(node.name)];
  if (ts.isElementAccessExpression(node)) {
    const key = checker.getTypeAtLocation(node.argumentExpression);
    return (key.types ?? [key]).map(({ value }) => checker.getTypeAtLocation(node.expression).getProperty(`${value}`));
  }
  const parts = node.elements ?? node.properties ?? [node.initializer ?? node.expression].filter(Boolean);
  return parts.flatMap(fieldsIn);
}

const isType = (node) => ts.isClassLike(node) || ts.isInterfaceDeclaration(node);

/** Each write to a field of the centre that stands outside the class that declares it. */
const writes = [];
function visit(node) {
  for (const field of fieldsWrittenBy(node)) {
    const home = ts.findAncestor(field?.declarations?.[0], isType);
    if (home && CENTRE.test(home.getSourceFile().fileName) && home !== ts.findAncestor(node, ts.isClassLike)) {
      writes.push({ owner: home.name.text, field: field.name, file: node.getSourceFile().fileName });
    }
  }
  ts.forEachChild(node, visit);
}
for (const file of program.getSourceFiles()) if (!file.isDeclarationFile) visit(file);

const distinct = (names) => [...new Set(names)].sort();
const shared = Object.values(SHARED).flat();

test('shared data is written only from its own room', () => {
  for (const [room, names] of Object.entries(SHARED)) {
    const found = writes.filter(({ owner }) => names.includes(owner));
    assert.equal(distinct(found.map(({ owner }) => owner)), names);
    assert.equal(distinct(found.map(({ file }) => file).filter((file) => !file.includes(`${room}/`))), []);
  }
});

test('of all other fields, only one callback and what the public API offers to a handler are written from outside', () => {
  const others = writes.filter(({ owner }) => !shared.includes(owner));
  assert.equal(distinct(others.map(({ owner, field }) => `${owner}.${field}`)), [
    ...['idleLimitMs', 'reusable', 'session'].map((field) => `Connection.${field}`),
    ...[
      'headerBytes',
      'headers',
      'httpVersion',
      'reasonPhrase',
      'requestBytes',
      'safeToRetry',
      'state',
      'status',
      'trailers',
    ].map((field) => `Transfer.${field}`),
    'Watch.onReady',
  ]);
});

test.run();

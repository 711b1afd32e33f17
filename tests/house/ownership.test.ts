// Each part of a transfer, and each connection, has one class that writes its fields.
import ts from 'typescript';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { checker, program } from './program.js';

const OWNERS = ['Task', 'Lifecycle', 'ActiveTransfer', 'Progress', 'Attempt', 'Download', 'Watchdog', 'Link'];
/** How the rest of the engine sees those classes. */
const VIEWS = ['TaskHost', 'TransferHost', 'ConnectContext', 'ConnectProgress', 'Client', 'Connection'];

function writtenBy(node) {
  const { FirstAssignment, LastAssignment, PlusPlusToken, MinusMinusToken } = ts.SyntaxKind;
  if (ts.isBinaryExpression(node)) {
    const { kind } = node.operatorToken;
    return kind >= FirstAssignment && kind <= LastAssignment ? node.left : undefined;
  }
  return [PlusPlusToken, MinusMinusToken].includes(node.operator) ? node.operand : undefined;
}

/** For each write to a field of an owner or a view: the field, and whether the write stands in its own class. */
const writes = [];
function visit(node) {
  const target = writtenBy(node);
  const field = target && ts.isPropertyAccessExpression(target) && checker.getSymbolAtLocation(target.name);
  const declaration = field?.valueDeclaration;
  const home = declaration && ts.findAncestor(declaration, (up) => ts.isClassLike(up) || ts.isInterfaceDeclaration(up));
  if ([...OWNERS, ...VIEWS].includes(home?.name?.text)) {
    writes.push({ owner: home.name.text, field: field.name, inside: ts.findAncestor(node, ts.isClassLike) === home });
  }
  ts.forEachChild(node, visit);
}
for (const file of program.getSourceFiles()) if (!file.isDeclarationFile) visit(file);

test('every owner is found, writing its own fields', () => {
  assert.equal(
    OWNERS.filter((name) => !writes.some(({ owner, inside }) => owner === name && inside)),
    [],
  );
});

test('from outside, only what the public Connection offers to a handler is written', () => {
  const outside = writes.filter(({ inside }) => !inside).map(({ owner, field }) => `${owner}.${field}`);
  assert.equal([...new Set(outside)].sort(), ['Connection.idleLimitMs', 'Connection.reusable', 'Connection.session']);
});

test.run();

// The source as the compiler sees it, for the snapshot, the reference pages and the test of ownership.
import ts from 'typescript';

const { config } = ts.readConfigFile('tsconfig.json', ts.sys.readFile);
const { options } = ts.parseJsonConfigFileContent(config, ts.sys, '.');
const sources = Object.entries(config.compilerOptions.paths);
export const program = ts.createProgram(
  sources.map(([, [path]]) => path),
  options,
);

export const checker = program.getTypeChecker();

/** For each entry point, its exports by name. */
export const entryPoints = new Map(
  sources.map(([name, [path]]) => {
    const symbols = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(path)));
    const resolved = (symbol) => (symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol);
    return [name, new Map(symbols.map((symbol) => [symbol.name, resolved(symbol)]))];
  }),
);

export const isOurs = (symbol) =>
  symbol.declarations?.some((declaration) => !declaration.getSourceFile().fileName.includes('node_modules')) ?? false;

export const docOf = (symbol) => ts.displayPartsToString(symbol.getDocumentationComment(checker)).replace(/\s+/g, ' ');

const printer = ts.createPrinter({ removeComments: true });

/** A piece of source on one line, without its comments. */
export const textOf = (node) =>
  printer.printNode(ts.EmitHint.Unspecified, node, node.getSourceFile()).replace(/\s+/g, ' ').replaceAll('"', "'");

// Packages load at their first use, so that a program which never needs one does not pay for it.
import { Code } from '../../include-types/index.js';
import dependencies from './dependencies.cjs';
import { messageOf, TransferError } from '../errors/transfer-error.js';

/** Loads a package that is installed, and bundled, with this one. */
export function loadPackage<Exports>(name: keyof typeof dependencies, neededFor: string): Exports {
  return loadWith(dependencies[name], name, neededFor);
}

/** If the package is missing, the error says what to do. */
export function loadWith<Exports>(load: () => unknown, name: string, neededFor: string): Exports {
  try {
    return withRequire(load) as Exports;
  } catch (cause) {
    const why = messageOf(cause);
    const trouble = why.includes(`find module '${name}'`) ? '' : `, which did not load (${why})`;
    const message = `${neededFor} needs the package "${name}"${trouble}. Install it with: npm install ${name}`;
    throw new TransferError(Code.NotBuiltIn, message, { cause });
  }
}

/** In an ES module made by esbuild, CommonJS code reaches what is outside the bundle only through a global `require`. */
export function withRequire<Result>(work: () => Result): Result {
  const added = !('require' in globalThis) && Reflect.set(globalThis, 'require', (id: string) => requireNearby()(id));
  try {
    clearLastStat();
    return work();
  } finally {
    if (added) Reflect.deleteProperty(globalThis, 'require');
  }
}

let nearby: NodeJS.Require | undefined;

/** Finds packages in the node_modules around this code, at run time. No bundler follows it. */
export function requireNearby(): NodeJS.Require {
  clearLastStat();
  return (nearby ??= process.getBuiltinModule('node:module').createRequire(runningFile()));
}

/**
 * Works around Node: while the last `stat` in the process was of a pipe or a socket, `require` follows no symbolic
 * link. A linked package, as under pnpm, then misses its own dependencies. A `stat` of a plain file clears that.
 */
function clearLastStat(): void {
  try {
    // eslint-disable-next-line no-restricted-syntax -- It serves Node's loader, and no transfer.
    process.getBuiltinModule('node:fs').statSync(process.execPath);
  } catch {
    // Node's permission model may forbid it.
  }
}

/** The file that holds this code. An ES module has no `__filename`, and bundlers rewrite or refuse `import.meta`. */
function runningFile(): string {
  if (typeof __filename === 'string') return process.getBuiltinModule('node:path').resolve(__filename);
  const { prepareStackTrace, stackTraceLimit } = Error;
  try {
    Error.stackTraceLimit = 1;
    Error.prepareStackTrace = (_error, [caller]) => caller.getFileName();
    return new Error().stack ?? process.argv[1];
  } finally {
    Object.assign(Error, { prepareStackTrace, stackTraceLimit });
  }
}

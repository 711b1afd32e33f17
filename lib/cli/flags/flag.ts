import type { TransferOptions } from '../../index.js';
import type { Operation } from '../settings.js';

interface Documented {
  /** The flag as `--help` shows it, such as `-o, --output <file>`. The parser takes its names from here. */
  readonly usage: string;
  readonly help: string;
}

/** What a flag does. To refuse a value, it throws a `Failure`, to which the parser adds the flag's name. */
export type Flag = Documented &
  (
    | { readonly kind: 'toggle'; apply(on: boolean, operation: Operation): void }
    | { readonly kind: 'valued'; apply(text: string, operation: Operation): void }
    | { readonly kind: 'action'; apply(operation: Operation): void }
  );

/** The flags of one `--help` category. */
export interface FlagGroup {
  readonly category: string;
  readonly title: string;
  readonly flags: readonly Flag[];
  /** Runs once for each operation when all flags are read, for what depends on several of them. */
  finalize?(operation: Operation, previous: Operation | undefined): void;
  /** Runs before each transfer, for what depends on the URL's scheme. `options` is a shallow copy of its own. */
  adjust?(options: TransferOptions, scheme: string, operation: Operation): void;
}

/** A flag that has a `--no-` form too. `on` is false for that form, whichever of the two `usage` shows. */
export function toggle(usage: string, help: string, apply: (on: boolean, operation: Operation) => void): Flag {
  return { kind: 'toggle', usage, help, apply };
}

/** A flag that takes a value. */
export function valued(usage: string, help: string, apply: (text: string, operation: Operation) => void): Flag {
  return { kind: 'valued', usage, help, apply };
}

/** A flag with no value and no `--no-` form. */
export function action(usage: string, help: string, apply: (operation: Operation) => void): Flag {
  return { kind: 'action', usage, help, apply };
}

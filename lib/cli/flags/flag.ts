import type { TransferOptions } from '../../index.js';
import type { Command, Operation, OptionGroup } from '../settings.js';

interface Documented {
  /** The flag as `--help` shows it, such as `-o, --output <file>`. The parser takes its names from here. */
  readonly usage: string;
  readonly help: string;
}

/** `input` is the text of a flag that takes a value, or whether a toggle is on. */
type Effect<Input, Target = Operation> = (input: Input, target: Target) => void;

/** What a flag does. To refuse a value, it throws a `Failure`, to which the parser adds the flag's name. */
export type Flag<Target = Operation> = Documented &
  (
    | { readonly kind: 'toggle'; readonly apply: Effect<boolean, Target> }
    | { readonly kind: 'valued'; readonly apply: Effect<string, Target> }
    | { readonly kind: 'action'; readonly apply: (target: Target) => void }
  );

/** The flags of one `--help` category. */
export interface FlagGroup {
  readonly category: string;
  readonly title: string;
  readonly flags: readonly Flag[];
  /** Runs once for each operation when all flags are read, for what depends on several of them. */
  finalize?(operation: Operation, previous: Operation | undefined): void;
  /** Runs before each transfer, for what depends on the URL's scheme. `options` is a shallow copy of its own. */
  adjust?(options: TransferOptions, scheme: string): void;
}

/** A flag that has a `--no-` form too. `on` is false for that form, whichever of the two `usage` shows. */
export function toggle<Target = Operation>(usage: string, help: string, apply: Effect<boolean, Target>): Flag<Target> {
  return { kind: 'toggle', usage, help, apply };
}

/** A flag that takes a value. */
export function valued<Target = Operation>(usage: string, help: string, apply: Effect<string, Target>): Flag<Target> {
  return { kind: 'valued', usage, help, apply };
}

/** A flag with no value and no `--no-` form. */
export function action<Target = Operation>(usage: string, help: string, apply: (target: Target) => void): Flag<Target> {
  return { kind: 'action', usage, help, apply };
}

/** Makes the effect of a flag that sets one field: to the flag's input, or to what `read` makes of that. */
interface Setter<Fields> {
  <Name extends keyof Fields>(name: Name): Effect<Fields[Name]>;
  <Name extends keyof Fields, Input>(name: Name, read: (input: Input) => Fields[Name]): Effect<Input>;
}

function setter<Fields>(assign: (operation: Operation, field: object) => void): Setter<Fields> {
  return (name: keyof Fields, read = (input: unknown) => input): Effect<unknown> =>
    (input, operation) =>
      assign(operation, { [name]: read(input) });
}

export const setCommand = setter<Command>(({ command }, field) => Object.assign(command, field));
export const setOperation = setter<Operation>(Object.assign);
export const setOption = setter<TransferOptions>(({ options }, field) => Object.assign(options, field));

/** As `setOption`, for the options within a group such as `tls`. */
export function setterOf<Group extends OptionGroup>(group: Group): Setter<NonNullable<TransferOptions[Group]>> {
  return setter((operation, field) => operation.merge(group, field));
}

export const not = (on: boolean): boolean => !on;

import { Code } from '../index.js';

/** Something that the command itself cannot do. `code` becomes its exit code. */
export class Failure extends Error {
  constructor(
    message: string,
    readonly code: number = Code.FailedInit,
  ) {
    super(message);
  }
}

/** Runs `step`, and puts `location` ahead of the message of any Failure that it throws. */
export function withLocation<Result>(location: string, step: () => Result): Result {
  try {
    return step();
  } catch (error) {
    throw error instanceof Failure ? new Failure(`${location}: ${error.message}`, error.code) : error;
  }
}

/** Runs a call to the system, and turns its error into a Failure such as `cannot write to x: permission denied`. */
export function systemCall<Result>(action: string, call: () => Result, code: number = Code.WriteError): Result {
  try {
    return call();
  } catch (error) {
    throw systemFailure(action, code, error);
  }
}

export function systemFailure(action: string, code: number, error: unknown): Failure {
  const { message } = error as Error;
  return new Failure(`cannot ${action}: ${/^E[A-Z]+: ([^,]+)/.exec(message)?.[1] ?? message}`, code);
}

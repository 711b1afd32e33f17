/** An error in the shape that Node gives those of system calls. */
export function systemError(code: string, call: string, subject?: string): Error {
  return Object.assign(new Error(`${call} ${code}${subject ? ` ${subject}` : ''}`), { code });
}

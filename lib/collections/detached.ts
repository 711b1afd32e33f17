/** A copy that does not keep alive the whole URL, head or file that `text` was cut from, as a slice in V8 does. */
export function detached(text: string): string {
  // Slicing a joined string makes V8 write it out afresh.
  return ` ${text}`.slice(1);
}

/** Prints a line for what `infoRead` or `onDone` gives. */
export function printResult({ error, response }) {
  console.log(error ? `failed: ${error.message}` : `${response.status} ${response.content.length} ${response.url}`);
}

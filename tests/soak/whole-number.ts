/** The number in a command's argument. Anything else ends the process. */
export function wholeNumber(text) {
  if (/^[1-9]\d{0,8}$/.test(text)) return Number(text);
  console.error(`"${text}" is not a whole number above 0`);
  return process.exit(2);
}

/** The flag behind each option that the library's messages name. */
const FLAGS = new Map([
  ['allowHttp09', '--http0.9'],
  ['awsSigV4', '--aws-sigv4'],
  ['connectTimeoutMs', '--connect-timeout'],
  ['connectTo', '--connect-to'],
  ['lowSpeed', '--speed-limit'],
  ['maxBodyBytes', '--max-filesize'],
  ['maxRedirects', '--max-redirs'],
  ['redirectSchemes', '--proto-redir'],
  ['timeoutMs', '--max-time'],
  ['transferDecompress', '--tr-encoding'],
]);

/** A message of the library, for someone who gave flags and seconds, not options and milliseconds. */
export function inFlagTerms(message: string): string {
  return message
    .replace(/(?<=imeoutMs \()\d+(?=\))/, (ms) => `${Number(ms) / 1000} s`)
    .replace(/(?<=^|[ (])\w+(?=[ )])/g, (word) => FLAGS.get(word) ?? word)
    .replace(/Give the body as .*?\{ open \}/, 'Upload a file, not standard input');
}

import { Url } from '../url/url.js';

/** A URL whose host is in canonical form already. Most are, and need not be parsed twice. */
const PLAIN = /^https?:\/\/([a-z][a-z\d.-]*[a-z\d])(?::\d+)?(?:[/?#]|$)/;

/** The key for the limits of a URL's host: the same for every spelling of its host, and every port. */
export function hostNameOf(url: string): string {
  const plain = PLAIN.exec(url);
  if (plain) return plain[1];
  try {
    const host = new Url(url, { guessScheme: true, allowUnknownScheme: true }).get('host', { idn: 'ascii' });
    return host?.toLowerCase().replace(/\.$/, '') || url;
  } catch {
    // Its transfer will say what is wrong with it, and need not wait behind other bad URLs to do so.
    return url;
  }
}

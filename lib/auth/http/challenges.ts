/** One way to log in that a server offers. */
export interface Challenge {
  /** In lower case. */
  readonly scheme: string;
  /** The base64 data of NTLM and Negotiate. */
  readonly token: string | undefined;
  /** By their names in lower case. Of two with one name, the last counts. */
  readonly parameters: Map<string, string>;
}

/** What stands between two commas that are outside quotes. */
const ELEMENT = /(?:[^",]+|"(?:[^"\\]+|\\.?)*"?)+/gs;
const SCHEME = /^([^\s=]+)(?:\s+(?![\s=])|$)/;
const TOKEN = /^[\w.~+/-]+=*$/;
const PARAMETER = /([^\s="]+)(?:\s*=\s*(?:"((?:[^"\\]+|\\.?)*)"?|(\S*)))?/gs;

/** Parses `WWW-Authenticate` or `Proxy-Authenticate` (RFC 9110 section 11.6.1), skipping what it cannot. */
export function parseChallenges(values: readonly string[]): Challenge[] {
  const challenges: Challenge[] = [];
  for (const value of values) {
    let current: Challenge | undefined;
    for (const [element] of value.matchAll(ELEMENT)) {
      let rest = element.trim();
      const start = SCHEME.exec(rest);
      if (start) {
        rest = rest.slice(start[0].length);
        current = { scheme: start[1].toLowerCase(), token: TOKEN.exec(rest)?.[0], parameters: new Map() };
        challenges.push(current);
        if (current.token !== undefined) continue;
      }
      for (const [, name, quoted, bare] of rest.matchAll(PARAMETER)) {
        const text = quoted?.replace(/\\(.)/gs, '$1') ?? bare;
        if (text !== undefined) current?.parameters.set(name.toLowerCase(), text);
      }
    }
  }
  return challenges;
}

import { networkError } from './hop.js';

const STRONGEST_FIRST = ['sha512', 'sha384', 'sha256'];

/** Subresource Integrity: one hash of the strongest kind that is named must match. It reads the whole body. */
export async function checkIntegrity(response: Response, integrity: string): Promise<void> {
  const named = [...integrity.matchAll(/(?:^|\s)(sha\d+)-([^\s?]*)/gi)];
  const algorithm = STRONGEST_FIRST.find((each) => named.some(([, name]) => name.toLowerCase() === each));
  if (!algorithm) return;
  const hash = process.getBuiltinModule('node:crypto').createHash(algorithm);
  const digest = hash.update(new Uint8Array(await response.clone().arrayBuffer())).digest();
  if (!named.some(([, , expected]) => digest.equals(Buffer.from(expected, 'base64')))) {
    throw networkError('the body does not match the "integrity" of the request');
  }
}

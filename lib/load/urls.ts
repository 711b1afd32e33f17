import { Failure, withLocation } from '../cli/failure.js';
import { listedUrls } from '../cli/plan/url-list.js';
import { TransferError, Url } from '../index.js';
import type { Settings } from './flags.js';

/** The URLs of a run. All are checked here, so that a bad one stops it before anything is sent. */
export async function urlsOf({ operands, urlFile }: Settings): Promise<string[]> {
  if (urlFile === undefined) {
    if (operands.length !== 1) throw new Failure(`it takes one URL, or --urls, and got ${operands.length}`);
    return operands.map(checked);
  }
  if (operands.length > 0) throw new Failure('a URL and --urls do not go together');
  const urls = [];
  for await (const { text, location, failure } of listedUrls(urlFile)) {
    if (failure) throw failure;
    urls.push(withLocation(location!, () => checked(text)));
  }
  return urls;
}

function checked(text: string): string {
  try {
    const scheme = new Url(text, { defaultScheme: 'http' }).get('scheme');
    if (scheme === 'http' || scheme === 'https') return text;
    throw new Failure(`the scheme is "${scheme}", and not http or https`);
  } catch (error) {
    throw error instanceof TransferError ? new Failure(error.message) : error;
  }
}

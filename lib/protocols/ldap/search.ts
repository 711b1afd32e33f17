import { Code, type Connection, type Dialogue, type LdapEntry, type Transfer } from '../../../include-types/index.js';
import { BufferedReader } from '../../dialogue/buffered-reader.js';
import { callUser } from '../../dialogue/call-user.js';
import { replyError, TransferError } from '../../errors/transfer-error.js';
import { printable } from '../../wire/byte-text.js';
import { LdapClient, LdapSession } from './client.js';
import { formatEntry } from './ldif.js';
import {
  Operation,
  readEntry,
  readUrls,
  ResultCode,
  searchRequest,
  type SearchEntry,
  type LdapResult,
} from './messages.js';
import type { SearchQuery } from './query.js';

/** Searches, and passes each entry on as it comes. */
export function* search(transfer: Transfer, connection: Connection<LdapSession>, query: SearchQuery): Dialogue {
  const reader = new BufferedReader(transfer, connection);
  const client = new LdapClient(transfer, connection, reader);
  const { maxEntries = 0, allowPartial = false } = transfer.options.ldap ?? {};
  let count = 0;
  client.send(searchRequest(query, maxEntries));
  const result = yield* receiveEntries(client, (entry) => {
    count++;
    return deliver(transfer, entry);
  });
  connection.reusable = reader.bytes.length === 0;
  if (result.positive) return;
  if (result.code !== ResultCode.SizeLimitExceeded)
    throw replyError(Code.LdapSearchFailed, 'the search failed', result);
  const message = `the server stopped after ${count} of the entries: ${result}`;
  if (allowPartial || (maxEntries > 0 && count >= maxEntries)) transfer.trace?.('text', `${message}\n`);
  else throw new TransferError(Code.LdapSearchFailed, `${message} (ldap.allowPartial accepts that)`);
}

/** Takes the responses to a search, up to its result. References to other servers are not followed. */
export function* receiveEntries(
  client: LdapClient,
  take: (entry: SearchEntry) => Promise<unknown> | void,
): Dialogue<LdapResult> {
  const { transfer } = client;
  for (;;) {
    const message = yield* client.receive();
    if (message.tag === Operation.SearchEntry) {
      const taking = take(readEntry(message.enter(Operation.SearchEntry)));
      if (taking) yield* transfer.wait(taking);
    } else if (message.tag === Operation.SearchReference) {
      const urls = readUrls(message.enter(Operation.SearchReference));
      transfer.trace?.('text', `more entries may be at ${printable(urls.join(' '))}\n`);
    } else return client.resultOf(message.enter(Operation.SearchDone));
  }
}

function deliver(transfer: Transfer, entry: SearchEntry): Promise<unknown> | void {
  const onEntry = transfer.options.ldap?.onEntry;
  if (onEntry === undefined) return transfer.write(formatEntry(entry));
  return callUser(transfer, 'ldap.onEntry', () => onEntry(forUser(entry)));
}

function forUser({ dn, attributes }: SearchEntry): LdapEntry {
  return {
    dn: Buffer.from(dn, 'latin1').toString(),
    attributes: new Map(attributes.map(({ name, values }) => [name, values])),
  };
}

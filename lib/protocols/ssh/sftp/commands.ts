// The commands of curl's --quote. SFTP has no command line, so each stands for a request or two.
import { Code, type Dialogue, type Transfer } from '../../../../include-types/index.js';
import { TransferError } from '../../../errors/transfer-error.js';
import { parseDate } from '../../../wire/date.js';
import { printable, utf8Bytes } from '../../../wire/byte-text.js';
import { fromHome } from '../path.js';
import type { SftpSession } from './session.js';
import { ResponseType, attributeFields, type Attributes, RequestType } from './packets.js';
import type { SftpResponse } from './response.js';

const DIRECTORY_PERMISSIONS = 0o755;
const MAX_UINT32 = 0xffff_ffff;
const STATVFS_FIELDS = 'bsize frsize blocks bfree bavail files ffree favail fsid flag namemax'.split(' ');

/** Gives the reply that says how it went, if it asked anything. */
type QuoteAction = (
  transfer: Transfer,
  sftp: SftpSession,
  paths: string[],
  value: number,
) => Dialogue<SftpResponse | undefined> | undefined;

interface QuoteVerb {
  /** Reads the argument before the paths, if there is one. */
  readonly value?: (text: string) => number;
  readonly paths: number;
  readonly act: QuoteAction;
}

const id = (text: string): number => (/^\d+$/.test(text) ? Number(text) : NaN);
const mode = (text: string): number => (/^0*[0-7]{1,4}$/.test(text) ? parseInt(text, 8) : NaN);
const time = (text: string): number => Math.floor((parseDate(text)?.getTime() ?? NaN) / 1000);

const VERBS = new Map<string, QuoteVerb>([
  ['atime', changing(time, ({ times }, accessed) => times && { times: { ...times, accessed } })],
  ['mtime', changing(time, ({ times }, modified) => times && { times: { ...times, modified } })],
  ['chgrp', changing(id, ({ owner }, group) => owner && { owner: { ...owner, group } })],
  ['chown', changing(id, ({ owner }, user) => owner && { owner: { ...owner, user } })],
  ['chmod', changing(mode, (_, permissions) => ({ permissions }))],
  ['ln', asking(RequestType.Symlink, 2)],
  ['symlink', asking(RequestType.Symlink, 2)],
  ['rename', asking(RequestType.Rename, 2)],
  ['rm', asking(RequestType.Remove, 1)],
  ['rmdir', asking(RequestType.RemoveDirectory, 1)],
  ['mkdir', { paths: 1, act: (transfer, sftp, [path]) => makeDirectory(transfer, sftp, path) }],
  ['statvfs', { paths: 1, act: describeFileSystem }],
  [
    'pwd',
    { paths: 0, act: (transfer, { home }) => void transfer.header?.(`257 "${home}" is current directory.\n`, 'reply') },
  ],
]);

interface QuoteCommand {
  readonly name: string;
  readonly verb: QuoteVerb;
  readonly value: number;
  readonly paths: readonly string[];
  readonly mayFail: boolean;
}

export function parseCommand(given: string): QuoteCommand {
  const mayFail = given.startsWith('*');
  const text = utf8Bytes(mayFail ? given.slice(1) : given);
  const refusal = (reason: string): Error =>
    new TransferError(Code.QuoteError, `the command "${printable(text)}" ${reason}`);
  const words = splitWords(text);
  if (!words) throw refusal('has an open quote or a NUL');
  const name = words.shift()?.toLowerCase() ?? '';
  const verb = VERBS.get(name);
  if (!verb) throw refusal(`is not one of SFTP's: ${[...VERBS.keys()].sort().join(', ')}`);
  const count = verb.paths + (verb.value ? 1 : 0);
  if (words.length !== count) throw refusal(`takes ${count} arguments: put quotes around one that has a space`);
  const value = verb.value?.(words.shift()!) ?? 0;
  if (!(value >= 0 && value <= MAX_UINT32)) throw refusal('has a first argument that cannot be used');
  return { name, verb, value, paths: words, mayFail };
}

/** A word in quotes may hold spaces, and there a backslash goes before a quote or a backslash. */
function splitWords(text: string): string[] | undefined {
  const words: string[] = [];
  const rest = text
    .trimStart()
    .replace(
      /(?:(["'])((?:\\[^]|(?!\1)[^\\])*)\1|([^ \t"'][^ \t]*))[ \t]*/gy,
      (_all, _quote, quoted?: string, bare?: string) => {
        words.push(bare ?? quoted!.replace(/\\(["'\\])/g, '$1'));
        return '';
      },
    );
  return rest === '' && !text.includes('\0') ? words : undefined;
}

export function* runCommands(transfer: Transfer, sftp: SftpSession, commands: readonly string[] = []): Dialogue {
  for (const { name, verb, value, paths, mayFail } of commands.map(parseCommand)) {
    const resolved = paths.map((path) => fromHome(path, sftp.home));
    const response = yield* verb.act(transfer, sftp, resolved, value) ?? [];
    if (response && !response.ok && !mayFail) response.expect(ResponseType.Status, name, resolved[0], Code.QuoteError);
  }
}

export function makeDirectory(transfer: Transfer, sftp: SftpSession, path: string): Dialogue<SftpResponse> {
  return sftp.ask(
    transfer,
    RequestType.MakeDirectory,
    path,
    ...attributeFields({ permissions: DIRECTORY_PERMISSIONS }),
  );
}

function asking(type: number, paths: number): QuoteVerb {
  return { paths, act: (transfer, sftp, given) => sftp.ask(transfer, type, ...given) };
}

/** Owners and times can be set only in pairs, so the other half is fetched first. */
function changing(
  value: QuoteVerb['value'],
  change: (current: Attributes, value: number) => Attributes | undefined,
): QuoteVerb {
  function* act(transfer: Transfer, sftp: SftpSession, [path]: string[], wanted: number): Dialogue<SftpResponse> {
    const current = yield* sftp.ask(transfer, RequestType.Stat, path);
    if (!current.ok) return current;
    const changed = change(current.expect(ResponseType.Attributes, 'look at', path).attributes(), wanted);
    if (changed) return yield* sftp.ask(transfer, RequestType.SetStat, path, ...attributeFields(changed));
    throw new TransferError(Code.QuoteError, `the server keeps no such attribute of "${printable(path)}"`);
  }
  return { value, paths: 1, act };
}

function* describeFileSystem(transfer: Transfer, sftp: SftpSession, [path]: string[]): Dialogue<SftpResponse> {
  const response = yield* sftp.ask(transfer, RequestType.Extended, 'statvfs@openssh.com', path);
  const fields = response.optional(ResponseType.Extended);
  const lines = fields ? ['statvfs:\n', ...STATVFS_FIELDS.map((name) => `f_${name}: ${fields.uint64()}\n`)] : [];
  for (const line of lines) transfer.header?.(line, 'reply');
  return response;
}

// NTSTATUS values: MS-ERREF section 2.3.1.
import { Code } from '../../../include-types/index.js';
import { TransferError } from '../../errors/transfer-error.js';

export const NtStatus = {
  Success: 0,
  Pending: 0x103,
  EndOfFile: 0xc0000011,
  MoreProcessingRequired: 0xc0000016,
  AccessDenied: 0xc0000022,
} as const;

const GONE = [0xc00000c9, 0xc0000203, 0xc000035c];

/** What a status means, and its code where that is the same whatever was asked for. */
const MEANINGS: Readonly<Record<number, readonly [string, Code?]>> = {
  0x8000002d: ['the path has a symbolic link, and those are not followed'],
  0xc000000d: ['invalid parameter'],
  0xc000000f: ['no such file', Code.RemoteFileNotFound],
  0xc0000022: ['access denied', Code.RemoteAccessDenied],
  0xc0000033: ['invalid name'],
  0xc0000034: ['no such file', Code.RemoteFileNotFound],
  0xc000003a: ['no such directory', Code.RemoteFileNotFound],
  0xc000003b: ['invalid path'],
  0xc0000043: ['another client has the file open', Code.RemoteAccessDenied],
  0xc0000044: ['the quota is used up', Code.RemoteDiskFull],
  0xc0000054: ['another client has locked that part of the file', Code.RemoteAccessDenied],
  0xc0000056: ['the file is being deleted'],
  0xc000005e: ['no domain controller can check the login'],
  0xc0000064: ['no such user'],
  0xc000006d: ['wrong user name or password'],
  0xc000006e: ['the account is restricted'],
  0xc0000071: ['the password has expired'],
  0xc0000072: ['the account is disabled'],
  0xc000007f: ['the disk is full', Code.RemoteDiskFull],
  0xc00000a2: ['the share is read-only', Code.RemoteAccessDenied],
  0xc00000ba: ['it is a directory'],
  0xc00000bb: ['not supported'],
  0xc00000c9: ['the share has gone'],
  0xc00000cc: ['no such share'],
  0xc0000203: ['the server has ended the session'],
  0xc0000224: ['the password must be changed'],
  0xc0000234: ['the account is locked'],
  0xc0000257: ['it lies behind a DFS link, and those are not followed: use the URL of the share that it points to'],
  0xc000035c: ['the session has expired'],
  0xc0000418: ['the server has turned off NTLM, and Kerberos is not supported in SMB'],
};

/** The server has dropped the session or its share, as it may while a connection is idle. */
export class SessionGone extends TransferError {}

/** A server that has dropped the session has no key left, so these statuses are accepted unsigned. */
export function checkSessionAlive(status: number): void {
  if (GONE.includes(status)) throw new SessionGone(Code.RecvError, describeStatus(status));
}

export function describeStatus(status: number): string {
  return `${MEANINGS[status]?.[0] ?? 'failure'} (status 0x${status.toString(16).padStart(8, '0')})`;
}

/** The error for a request that was refused. `otherwise` is the code of a status that has none of its own. */
export function refusal(status: number, doing: string, otherwise: Code): TransferError {
  return new TransferError(MEANINGS[status]?.[1] ?? otherwise, `could not ${doing}: ${describeStatus(status)}`);
}

export { Code, Poll, SOCKET_TIMEOUT, VERSION } from '../include-types/index.js';
export { Easy } from './api/easy.js';
export { Multi, transfer, type Done, type MultiOptions } from './api/multi.js';
export { supported } from './api/supported.js';
export { directPromise } from './async/direct-promise.js';
export { batch } from './batch/batch.js';
export type { Batch, BatchHandle, BatchItem, BatchOptions, BatchResult, BatchStats } from './batch/types.js';
export { publicAddressesOnly } from './batch/public-addresses.js';
export { Mime } from './body/mime/mime.js';
export {
  asBytes,
  asJson,
  asText,
  discard,
  toFile,
  toStream,
  type SavedFile,
  type ToFileOptions,
  type ToStreamOptions,
} from './content/index.js';
export type { DiagnosticsMessages, ObservedTransfer } from './multi/diagnostics.js';
export { providePackage } from './packages/peers.js';
export { TransferError } from './errors/transfer-error.js';
export { NodePlatform } from './platform/node/index.js';
export { Share } from './api/share.js';
export { Url, type UrlFormat, type UrlOptions, type UrlPart } from './url/url.js';
export { parseDate } from './wire/date.js';

// The interfaces that only divide the options by topic stay inside.
export type * from '../include-types/batch.js';
export type { Phase } from '../include-types/codes.js';
export type * from '../include-types/connection.js';
export type * from '../include-types/content.js';
export type * from '../include-types/files.js';
export type { MultiStats } from '../include-types/multi.js';
export type * from '../include-types/platform.js';
export type { ReadResult, Outgoing } from '../include-types/poll.js';
export type * from '../include-types/protocol.js';
export type * from '../include-types/response.js';
export type { ShareOptions, ShareFileKind, ShareLoadOptions } from '../include-types/share.js';
export type * from '../include-types/target.js';
export type * from '../include-types/transfer.js';
export type { AuthMethod, Credentials, AuthOptions } from '../include-types/options/auth.js';
export type * from '../include-types/options/body.js';
export type {
  Channel,
  RawChannel,
  WebSocketChannel,
  ConnectOnlyOptions,
  WebSocketOptions,
} from '../include-types/options/duplex.js';
export type { FtpCommands, FtpActiveOptions, FtpOptions } from '../include-types/options/ftp.js';
export type { UrlObject, HeaderKind, DebugKind, Progress, Logger } from '../include-types/options/general.js';
export type { RequestHeaders, HeaderList } from '../include-types/options/http.js';
export type * from '../include-types/options/index.js';
export type { LdapEntry, LdapOptions } from '../include-types/options/ldap.js';
export type { MailOptions } from '../include-types/options/mail.js';
export type { ResolverFunction, DnsOptions } from '../include-types/options/network.js';
export type { TelnetOptions, TftpOptions, MqttOptions, RtspOptions } from '../include-types/options/small.js';
export type { SftpCommands, SshOptions } from '../include-types/options/ssh.js';
export type * from '../include-types/options/tls.js';

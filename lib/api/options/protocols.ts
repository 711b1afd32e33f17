// The options of the protocols besides HTTP.
import type {
  ConnectOnlyOptions,
  FtpActiveOptions,
  FtpCommands,
  FtpOptions,
  LdapOptions,
  MailOptions,
  MqttOptions,
  RtspOptions,
  SftpCommands,
  SshOptions,
  TelnetOptions,
  TftpOptions,
  TransferOptions,
  WebSocketOptions,
} from '../../../include-types/index.js';
import {
  amount,
  boolean,
  callback,
  either,
  group,
  integer,
  isObject,
  listOf,
  matching,
  oneLine,
  oneOf,
  refuse,
  satisfying,
  string,
  type Check,
  type Checks,
} from '../../checks/checks.js';
import { port, portRange } from './connection.js';
import { textOrBytes } from './remembered.js';

const subprotocol = matching('a token, with no space, comma or other separator', /^[\w!#$%&'*+.^`|~-]+$/);
const ftpLine = matching('a string with no CR, LF or NUL', /^[^\0\r\n]*$/);
const imapFlag = matching('an IMAP flag, such as \\Seen or $Junk', /^\\?[^\0- \x7f-\uffff(){%*"\\\]]+$/);
const pathOrBytes = textOrBytes('a string or bytes');

const variables: Check<Record<string, string>> = (value, name) =>
  isObject(value) && !Array.isArray(value)
    ? Object.fromEntries(Object.entries(value).map(([key, text]) => [key, string(text, `${name}.${key}`)]))
    : refuse(name, 'an object of strings', value);

export const protocolChecks = {
  webSocket: group<WebSocketOptions>({
    protocols: listOf(subprotocol),
    onOpen: callback,
    onMessage: callback,
    onDrain: callback,
    onPong: callback,
    onClose: callback,
    maxMessageBytes: integer(0),
  }),
  connectOnly: either(boolean, group<ConnectOnlyOptions>({ onOpen: callback, onDrain: callback }, 'onOpen')),
  ftp: group<FtpOptions>({
    ascii: boolean,
    append: boolean,
    account: ftpLine,
    alternativeToUser: ftpLine,
    directoryMethod: oneOf('multicwd', 'singlecwd', 'nocwd'),
    createDirectories: boolean,
    commands: group<FtpCommands>({
      afterLogin: listOf(ftpLine),
      beforeTransfer: listOf(ftpLine),
      afterTransfer: listOf(ftpLine),
    }),
    active: either(boolean, group<FtpActiveOptions>({ address: string, port: either(port, portRange) })),
    acceptTimeoutMs: amount,
    epsv: boolean,
    eprt: boolean,
    pret: boolean,
    trustPasvAddress: boolean,
    protectData: boolean,
    clearControl: oneOf('passive', 'active'),
  }),
  mail: group<MailOptions>({
    from: string,
    to: listOf(string),
    allowRefusedRecipients: boolean,
    submitter: string,
    flags: listOf(imapFlag),
    loginOptions: string,
    authorizeAs: string,
    initialResponse: boolean,
    terse: boolean,
  }),
  ssh: group<SshOptions>({
    knownHosts: pathOrBytes,
    hostKeySha256: matching('a SHA-256 hash in base64', /^(?:SHA256:)?[A-Za-z\d+/]{43}=?$/),
    hostKeyMd5: matching('32 hexadecimal digits', /^(?:MD5:)?[\da-f]{2}(?::?[\da-f]{2}){15}$/i),
    verify: boolean,
    key: pathOrBytes,
    passphrase: string,
    agent: satisfying('a path or false', (value) => typeof value === 'string' || value === false),
    compress: boolean,
    permissions: integer(0, 0o7777),
    append: boolean,
    createDirectories: boolean,
    commands: group<SftpCommands>({ beforeTransfer: listOf(string), afterTransfer: listOf(string) }),
  }),
  ldap: group<LdapOptions>({
    onEntry: callback,
    maxEntries: integer(0, 0x7fff_ffff),
    allowPartial: boolean,
    maxMessageBytes: integer(1, 0x7fff_ffff),
  }),
  telnet: group<TelnetOptions>({
    terminalType: oneLine,
    displayLocation: oneLine,
    environment: variables,
    windowSize: group({ columns: integer(0, 0xffff), rows: integer(0, 0xffff) }, 'columns', 'rows'),
    binary: boolean,
  }),
  tftp: group<TftpOptions>({ blockSize: integer(8, 65_464), negotiate: boolean, retransmitMs: integer(1, 255_000) }),
  mqtt: group<MqttOptions>({
    clientId: oneLine,
    keepAliveMs: integer(0, 0xffff * 1000),
    qos: oneOf(0, 1),
    retain: boolean,
    onMessage: callback,
    maxMessages: integer(1),
  }),
  rtsp: group<RtspOptions>({
    streamUri: oneLine,
    sessionId: oneLine,
    transport: oneLine,
    sequence: integer(0, 999_999_999),
    onInterleaved: callback,
    packets: integer(0),
  }),
} satisfies Partial<Checks<TransferOptions>>;

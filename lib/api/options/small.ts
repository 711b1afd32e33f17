import type {
  MqttOptions,
  RtspOptions,
  SmallProtocolTransferOptions,
  TelnetOptions,
  TftpOptions,
} from '../../../include-types/index.js';
import { boolean, callback, group, integer, isObject, oneLine, oneOf, refuse, string } from '../../checks/checks.js';
import type { Check, Checks } from '../../checks/checks.js';

const variables: Check<Record<string, string>> = (value, name) =>
  isObject(value) && !Array.isArray(value)
    ? Object.fromEntries(Object.entries(value).map(([key, text]) => [key, string(text, `${name}.${key}`)]))
    : refuse(name, 'an object of strings', value);

export const smallChecks: Checks<SmallProtocolTransferOptions> = {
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
};

// The one place where the engine meets the protocols, the default platform and the default content handler.
import type { CheckedOptions, EngineOptions, Platform, Protocol } from '../../include-types/index.js';
import { asBytes } from '../content/index.js';
import { Directory } from '../multi/directory.js';
import { Engine, type Loop } from '../multi/engine.js';
import { NodePlatform } from '../platform/node/index.js';
import { connectOnly } from '../protocols/connect-only/index.js';
import { dictProtocols } from '../protocols/dict/index.js';
import { fileProtocols } from '../protocols/file/index.js';
import { ftpProtocols } from '../protocols/ftp/index.js';
import { gopherProtocols } from '../protocols/gopher/index.js';
import { httpProtocols } from '../protocols/http/index.js';
import { ldapProtocols } from '../protocols/ldap/index.js';
import { mailProtocols } from '../protocols/mail/index.js';
import { mqttProtocols } from '../protocols/mqtt/index.js';
import { rtspProtocols } from '../protocols/rtsp/index.js';
import { smbProtocols } from '../protocols/smb/index.js';
import { sshProtocols } from '../protocols/ssh/index.js';
import { telnetProtocols } from '../protocols/telnet/index.js';
import { tftpProtocols } from '../protocols/tftp/index.js';
import { websocketProtocols } from '../protocols/http/websocket/index.js';

export const BUILT_IN: readonly Protocol[] = [
  httpProtocols,
  websocketProtocols,
  ftpProtocols,
  mailProtocols,
  fileProtocols,
  dictProtocols,
  gopherProtocols,
  telnetProtocols,
  tftpProtocols,
  mqttProtocols,
  rtspProtocols,
  sshProtocols,
  ldapProtocols,
  smbProtocols,
].flat();

const defaultContent = asBytes({ statuses: [] });

let nodePlatform: Platform | undefined;

export function defaultPlatform(): Platform {
  return (nodePlatform ??= new NodePlatform());
}

export function createEngine(options: EngineOptions, platform: Platform, loop: Loop): Engine {
  const directory = new Directory(platform, [...BUILT_IN, ...(options.protocols ?? [])], adapt);
  return new Engine(options, { platform, loop, directory, defaultContent });
}

function adapt(protocol: Protocol, options: CheckedOptions): Protocol {
  return options.connectOnly ? connectOnly(protocol) : protocol;
}

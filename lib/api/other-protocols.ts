// All but HTTP. The command's build loads this file on first use, so name its export only inside functions.
import type { Protocol } from '../../include-types/index.js';
import { dictProtocols } from '../protocols/dict/index.js';
import { fileProtocols } from '../protocols/file/index.js';
import { ftpProtocols } from '../protocols/ftp/index.js';
import { gopherProtocols } from '../protocols/gopher/index.js';
import { ldapProtocols } from '../protocols/ldap/index.js';
import { mailProtocols } from '../protocols/mail/index.js';
import { mqttProtocols } from '../protocols/mqtt/index.js';
import { rtspProtocols } from '../protocols/rtsp/index.js';
import { smbProtocols } from '../protocols/smb/index.js';
import { sshProtocols } from '../protocols/ssh/index.js';
import { telnetProtocols } from '../protocols/telnet/index.js';
import { tftpProtocols } from '../protocols/tftp/index.js';
import { websocketProtocols } from '../protocols/http/websocket/index.js';

export const otherProtocols: readonly Protocol[] = [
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

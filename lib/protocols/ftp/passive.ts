import { Code, type Connection, type Dialogue } from '../../../include-types/index.js';
import { lacksDescriptors, replyError, TransferError } from '../../errors/transfer-error.js';
import { ipFamily } from '../../url/ip.js';
import { type FtpControl, Status } from './control.js';
import { parseExtendedPassive, parsePassive } from './replies.js';

/** Asks the server for a port and connects to it. `announced` is the command that will use it, for PRET. */
export function* connectPassively(control: FtpControl, announced: string): Dialogue<Connection> {
  const { session, options } = control;
  if (options.pret) {
    const reply = yield* control.command('PRET', announced);
    if (!reply.positive) throw replyError(Code.FtpPretFailed, 'PRET was refused', reply);
  }
  const pasvPossible = control.connection.proxy !== undefined || ipFamily(serverOf(control)) !== 6;
  if (!pasvPossible || (options.epsv !== false && !session.refusesEpsv)) {
    const data = yield* extendedPassive(control, pasvPossible);
    if (data) return data;
    session.refusesEpsv = true;
  }
  return yield* passive(control);
}

/** Gives `undefined` if PASV should be tried instead. */
function* extendedPassive(control: FtpControl, pasvPossible: boolean): Dialogue<Connection | undefined> {
  const reply = yield* control.command('EPSV');
  if (reply.code !== Status.ExtendedPassive) {
    if (pasvPossible) return undefined;
    throw replyError(Code.WeirdServerReply, 'EPSV, which IPv6 needs, was refused', reply);
  }
  const port = parseExtendedPassive(reply.text);
  if (port === undefined) throw control.refusal(Code.FtpWeirdPasvReply, 'the reply to EPSV names no port', reply);
  try {
    return yield* control.transfer.connect(serverOf(control), port);
  } catch (error) {
    // Some firewalls open a port only when they see PASV go by.
    const unreachable =
      error instanceof TransferError && (error.code === Code.CouldNotConnect || error.code === Code.Proxy);
    if (pasvPossible && unreachable && !lacksDescriptors(error.cause)) return undefined;
    throw error;
  }
}

function* passive(control: FtpControl): Dialogue<Connection> {
  const reply = yield* control.command('PASV');
  if (reply.code !== Status.Passive) throw control.refusal(Code.FtpWeirdPasvReply, 'PASV was refused', reply);
  const named = parsePassive(reply.text);
  if (!named) throw replyError(Code.FtpWeird227Format, 'the reply to PASV names no address and port', reply);
  // A server behind NAT names a private address, and a hostile one could name any host that we can reach.
  return yield* control.transfer.connect(control.options.trustPasvAddress ? named.ip : serverOf(control), named.port);
}

/** The control connection's IP address where that is known, since the host name may resolve to several servers. */
function serverOf({ connection, transfer }: FtpControl): string {
  const { ip } = connection.remoteAddress;
  return connection.proxy || ipFamily(ip) === 0 ? transfer.target.origin.host : ip;
}

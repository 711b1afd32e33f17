import { Code, type Dialogue } from '../../../../include-types/index.js';
import { md5 } from '../../../auth/hash.js';
import { Sasl } from '../../../auth/sasl/sasl.js';
import { upgradeToTls } from '../../../dialogue/starttls.js';
import { replyError } from '../../../errors/transfer-error.js';
import { clearTextCredentials, saslByAuth } from '../login.js';
import type { Pop3Control } from './control.js';

/** Each capability with its parameters, all in upper case. */
type Capabilities = ReadonlyMap<string, readonly string[]>;

export const NATIVE_LOGINS = ['+APOP', '+USER'];

const MAX_COMMAND_BYTES = 255;

/** From the greeting to the login. */
export function* openSession(control: Pop3Control): Dialogue {
  const greeting = yield* control.reply();
  if (!greeting.positive) throw replyError(Code.WeirdServerReply, "the server's greeting was", greeting);
  let capabilities = yield* askCapabilities(control);
  if (yield* upgradeToTls(control, capabilities.has('STLS') ? control.command('STLS') : undefined)) {
    capabilities = yield* askCapabilities(control);
  }
  const timestamp = /<[!-;=?A-~]*@[!-;=?-~]*>/.exec(greeting.text)?.[0];
  yield* logIn(control, capabilities, timestamp);
}

/** RFC 2449. A server without CAPA is assumed to support USER. */
function* askCapabilities(control: Pop3Control): Dialogue<Capabilities> {
  const { positive } = yield* control.command('CAPA');
  const lines = positive ? yield* control.block() : ['USER'];
  const split = lines.map((line) => line.toUpperCase().trim().split(/\s+/));
  return new Map(split.map(([name, ...parameters]) => [name, parameters]));
}

function* logIn(control: Pop3Control, capabilities: Capabilities, timestamp: string | undefined): Dialogue {
  const sasl = new Sasl(control.transfer, NATIVE_LOGINS);
  const offered = capabilities.get('SASL') ?? [];
  const transport = saslByAuth(control, MAX_COMMAND_BYTES, () => control.reply());
  if (!sasl.hasIdentity || (yield* sasl.logIn(transport, 'pop', offered))) return;
  const [user, password] = clearTextCredentials(control.transfer);
  if (timestamp !== undefined && sasl.allows('+APOP')) {
    yield* control.require(Code.LoginDenied, 'the APOP login', 'APOP', user, md5(timestamp + password));
  } else if (capabilities.has('USER') && sasl.allows('+USER')) {
    yield* control.require(Code.LoginDenied, 'the user name', 'USER', user);
    yield* control.require(Code.LoginDenied, 'the login', 'PASS', password);
  } else throw sasl.noMechanismError(offered);
}

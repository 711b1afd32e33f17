import { isNetrcText } from '../../errors/secrets.js';
import type { AuthMethod } from '../../index.js';
import { choice, credentials, nonEmpty } from '../arguments/values.js';
import { Failure } from '../failure.js';
import type { Operation } from '../settings.js';
import { tryStat } from '../system/files.js';
import { askPassword } from '../system/password.js';
import { action, toggle, valued, type Flag, type FlagGroup } from './flag.js';

type Party = 'auth' | 'proxyAuth';

const METHODS = { basic: 'Basic', digest: 'Digest', ntlm: 'NTLM', negotiate: 'Negotiate (Kerberos)' } as const;

export const authFlags: FlagGroup = {
  category: 'auth',
  title: 'Logging in',
  flags: [
    valued('-u, --user <user:password>', 'Log in; a missing password is asked for', (text, operation) => {
      operation.merge('auth', credentials(text));
    }),
    ...methodFlags('auth'),
    toggle('--ntlm-wb', 'Retired: the same as --ntlm', (on, operation) => {
      if (on) operation.warn('--ntlm-wb is taken as --ntlm: curl has retired it');
      allowMethod(operation, 'auth', 'ntlm', { on });
    }),
    valued('--oauth2-bearer <token>', 'Log in with an OAuth 2 token', (text, operation) => {
      operation.merge('auth', { bearer: nonEmpty(text) });
      allowMethod(operation, 'auth', 'bearer', { on: true });
    }),
    valued('--aws-sigv4 <provider[:...]>', 'Sign with AWS Signature V4, with the keys of -u', (text, operation) => {
      operation.merge('auth', { awsSigV4: text || 'aws:amz' });
    }),
    valued('--service-name <name>', 'The Kerberos service name', (text, operation) => {
      operation.merge('auth', { serviceName: nonEmpty(text) });
    }),
    valued('--delegation <level>', 'Forward Kerberos tickets: none, policy or always', (text, operation) => {
      const level = choice(text, ['none', 'policy', 'always']);
      operation.merge('auth', { delegate: level === 'always', delegateByPolicy: level === 'policy' });
    }),
    toggle('-n, --netrc', 'Take credentials from ~/.netrc', (on, { options }) => {
      options.netrc = on ? options.netrc || true : typeof options.netrc === 'object' && options.netrc;
    }),
    toggle('--netrc-optional', 'As -n, but the file is optional and the URL wins', (on, { options }) => {
      if (on || options.netrc) options.netrc = { ...Object(options.netrc), optional: on };
    }),
    valued('--netrc-file <file>', 'As -n, with this file', (path, { options }) => {
      if (!tryStat(path))
        throw new Failure(
          isNetrcText(path) ? 'it takes the name of a file, not its text' : `the file ${path} does not exist`,
        );
      options.netrc = { ...Object(options.netrc), path };
    }),
  ],

  finalize(operation): void {
    const { auth, proxyAuth } = operation.options;
    for (const [party, login] of [['host', auth] as const, ['proxy', proxyAuth] as const]) {
      if (login?.user === undefined || login.password !== undefined || login.bearer !== undefined) continue;
      login.password = askPassword(`Enter the ${party} password for user '${login.user}': `);
    }
    for (const party of ['auth', 'proxyAuth'] as const) operation.merge(party, { allowNtlmV1: true });
  },
};

/** `--basic`, `--anyauth` and the like, or for `proxyAuth`, their `--proxy-` forms. */
export function methodFlags(party: Party): Flag[] {
  const [prefix, whom] = party === 'auth' ? ['--', ''] : ['--proxy-', ' (proxy)'];
  const named = (Object.keys(METHODS) as (keyof typeof METHODS)[]).map((method) =>
    toggle(prefix + method, `Use ${METHODS[method]} authentication${whom}`, (on, operation) => {
      allowMethod(operation, party, method, { on });
    }),
  );
  const any = action(`${prefix}anyauth`, `Use the best method on offer${whom}`, (operation) => {
    operation.merge(party, { methods: 'any' });
  });
  return [...named, any];
}

function allowMethod(operation: Operation, party: Party, method: AuthMethod, { on }: { on: boolean }): void {
  const current = operation.options[party]?.methods ?? [];
  if (current === 'any' && on) return;
  const methods = (current === 'any' ? (Object.keys(METHODS) as AuthMethod[]) : current).filter((m) => m !== method);
  if (on) methods.push(method);
  operation.merge(party, { methods: methods.length > 0 ? methods : undefined });
}

import type { AuthOptions, LoginOptions } from '../../../include-types/index.js';
import {
  boolean,
  type Check,
  type Checks,
  either,
  group,
  listOf,
  oneLine,
  oneOf,
  satisfying,
  string,
} from '../../checks/checks.js';

export const authCheck: Check<AuthOptions> = group<AuthOptions>({
  user: string,
  password: string,
  methods: either(
    satisfying<'any'>('an array of methods, or "any"', (value) => value === 'any'),
    listOf(oneOf('basic', 'digest', 'ntlm', 'negotiate', 'bearer')),
  ),
  bearer: oneLine,
  awsSigV4: oneLine,
  serviceName: oneLine,
  delegate: boolean,
  delegateByPolicy: boolean,
  allowNtlmV1: boolean,
});

export const loginChecks: Checks<LoginOptions> = {
  auth: authCheck,
  netrc: either(boolean, group<{ path?: string; optional?: boolean }>({ path: string, optional: boolean })),
  trustRedirects: boolean,
};

import type { AuthOptions, LoginOptions } from '../../../include-types/index.js';
import {
  boolean,
  type Check,
  type Checks,
  either,
  group,
  listOf,
  oneOf,
  satisfying,
  string,
} from '../../checks/checks.js';

/** For text that goes into a header or a command as it is. */
const oneLine = satisfying<string>(
  'a string without control characters',
  (value) => typeof value === 'string' && !/[\0-\x1f\x7f]/.test(value),
);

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

import type { Body } from '../../../include-types/index.js';
import { admitBody, BODY_KINDS } from '../../body/kinds.js';
import { copyOfBody } from '../../body/mime/mime.js';
import { refuse, type Check } from '../../checks/checks.js';

export const bodyCheck: Check<Body> = (value, name) =>
  admitBody(value) ? copyOfBody(value) : refuse(name, BODY_KINDS, value);

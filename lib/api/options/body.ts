import type { Body } from '../../../include-types/index.js';
import { admitBody, BODY_KINDS, isFormData } from '../../body/kinds.js';
import { mimeOfForm } from '../../body/mime/mime.js';
import { refuse, type Check } from './checks.js';

/** Forms and lists are copied. Bytes are not: they must stay as they are until the transfer ends. */
export const bodyCheck: Check<Body> = (value, name) => {
  if (!admitBody(value)) return refuse(name, BODY_KINDS, value);
  if (typeof value !== 'object' || ArrayBuffer.isView(value)) return value;
  if (value instanceof URLSearchParams) return new URLSearchParams(value);
  if (Array.isArray(value)) return [...value];
  return isFormData(value) ? mimeOfForm(value) : value;
};

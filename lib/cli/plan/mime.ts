import { Mime, type MimeEncoder } from '../../index.js';
import type { FormPart } from '../settings.js';

export function mimeOf(parts: readonly FormPart[], { backslashEscapes = false } = {}): Mime {
  const mime = new Mime([], backslashEscapes ? { backslashEscapes } : {});
  for (const { data = '', path, parts: nested, encoder, ...attributes } of parts) {
    const body = nested ? mimeOf(nested) : path === undefined ? data : { path };
    mime.add({ ...attributes, body, encoder: encoder?.toLowerCase() as MimeEncoder | undefined });
  }
  return mime;
}

import { utf8Bytes } from '../../wire/byte-text.js';
import { nonEmpty } from '../arguments/values.js';
import { setOperation, toggle, valued, type FlagGroup } from './flag.js';

export const cookieFlags: FlagGroup = {
  category: 'cookies',
  title: 'Cookies, HSTS and Alt-Svc',
  flags: [
    valued('-b, --cookie <name=value|file>', 'Send cookies, or load them from a file', (text, operation) => {
      const { options } = operation;
      if (!text.includes('=')) operation.cookieFiles.push(text);
      else options.cookie = [options.cookie, utf8Bytes(text.trimStart())].filter(Boolean).join('; ');
    }),
    valued('-c, --cookie-jar <file>', 'Save the cookies at the end', setOperation('cookieJar', nonEmpty)),
    toggle('-j, --junk-session-cookies', 'Do not load cookies that have no expiry', setOperation('dropSessionCookies')),
    valued('--hsts <file>', 'Honour HSTS, and keep its entries in a file', (text, { hstsFiles }) => {
      hstsFiles.push(text);
    }),
    valued('--alt-svc <file>', 'Honour Alt-Svc, and keep its entries in a file', setOperation('altSvcFile')),
  ],
};

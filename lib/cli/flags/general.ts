import { Code, supported } from '../../index.js';
import { nonEmpty } from '../arguments/values.js';
import { defineVariable } from '../arguments/variables.js';
import { Failure } from '../failure.js';
import { Operation } from '../settings.js';
import { action, not, setOperation, setOption, toggle, valued, type FlagGroup } from './flag.js';

/** The parser itself acts on the flags that decide what it reads. */
const byParser = (): void => {};

export const CONFIG_FLAG = valued('-K, --config <file>', 'Read flags from a file', byParser);
export const HELP_FLAG = action('-h, --help [topic]', 'Show help on a category, a flag, or "all"', byParser);

export const generalFlags: FlagGroup = {
  category: 'general',
  title: 'URLs, configuration and help',
  flags: [
    valued('--url <url|@file>', 'A URL, or a file of URLs to save as with -O', (text, { urls }) => {
      urls.push(text.startsWith('@') ? { list: nonEmpty(text.slice(1)) } : { pattern: nonEmpty(text) });
    }),
    toggle('-g, --globoff', 'Take {} and [] in URLs literally', setOperation('globbing', not)),
    toggle('--path-as-is', 'Leave . and .. in the path', setOption('pathAsIs')),
    toggle('--disallow-username-in-url', 'Refuse a URL that holds a user name', setOperation('allowUserInUrl', not)),
    valued('--proto <schemes>', 'Allow (+), deny (-) or allow only (=) schemes', (text, operation) => {
      operation.options.allowedSchemes = schemeList(text, supported().protocols, operation);
    }),
    valued('--proto-redir <schemes>', 'As --proto, for redirects', (text, operation) => {
      operation.options.redirectSchemes = schemeList(text, ['http', 'https', 'ftp', 'ftps'], operation);
    }),
    valued('--proto-default <scheme>', 'The scheme of a URL that has none', (text, { options }) => {
      options.defaultScheme = nonEmpty(text).toLowerCase();
      if (supported().protocols.includes(options.defaultScheme)) return;
      throw new Failure(`the scheme "${text}" is not supported`, Code.UnsupportedProtocol);
    }),
    action('-:, --next', 'Start afresh with other flags for the next URLs', ({ command, urls }) => {
      if (urls.length === 0) throw new Failure('there is no URL before it');
      command.operations.push(new Operation(command));
    }),
    CONFIG_FLAG,
    toggle('-q, --disable', 'As the first flag: do not read .curlrc', byParser),
    valued('--variable <name=text|name@file|%name>', 'Set a variable for --expand-FLAG {{name}}', (text, { command }) =>
      defineVariable(text, command.variables),
    ),
    HELP_FLAG,
    action('-V, --version', 'Show the version, protocols and features', ({ command }) => {
      command.information = 'version';
    }),
  ],
};

function schemeList(text: string, initial: readonly string[], operation: Operation): string[] {
  const { protocols } = supported();
  let allowed = [...initial];
  for (const item of nonEmpty(text).toLowerCase().split(',').filter(Boolean)) {
    const name = item.replace(/^[-+=]/, '');
    const named = protocols.filter((scheme) => name === 'all' || scheme === name);
    if (named.length === 0) operation.warn(`"${name}" is not a scheme that hawser knows`);
    allowed = item.startsWith('=') ? [] : allowed.filter((scheme) => !named.includes(scheme));
    if (!item.startsWith('-')) allowed.push(...named);
  }
  if (allowed.length === 0) throw new Failure('it leaves no scheme allowed');
  return allowed;
}

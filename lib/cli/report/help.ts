import { supported, VERSION } from '../../index.js';
import { nearest } from '../../checks/nearest.js';
import { describeFlag } from '../arguments/syntax.js';
import { Failure } from '../failure.js';
import type { FlagGroup } from '../flags/flag.js';
import { FLAG_GROUPS, SPELLINGS } from '../flags/index.js';
import { CATEGORY_ALIASES, CROSS_CATEGORIES } from './help-topics.js';

const EVERYDAY = '-o -O -L -i -I -H -X -d --json -F -T -u -f -s -v -Z -h -V';
const USAGE = 'Usage: hawser [flags...] <url>...\n';

export function versionText(): string {
  const { protocols, features } = supported();
  const runtime = `Node.js/${process.versions.node} OpenSSL/${process.versions.openssl}`;
  const title = `hawser ${VERSION} (${process.platform}-${process.arch}) ${runtime}`;
  return `${title}\nProtocols: ${protocols.join(' ')}\nFeatures: ${features.join(' ')}\n`;
}

/** `topic` is a category, `category`, `all` or a flag. */
export function helpText(topic: string | undefined): string {
  const flags = FLAG_GROUPS.flatMap((group) => group.flags);
  const across = CROSS_CATEGORIES.map((each) => ({
    ...each,
    flags: flags.filter(({ usage }) => each.flags.test(usage)),
  }));
  const listed = [...FLAG_GROUPS, ...across];
  const name = topic?.toLowerCase();
  const categories = listed.map(({ category, title }) => `  ${category.padEnd(12)}${title}\n`).join('');
  if (name === 'category') return categories;
  if (name === 'all') return `${USAGE}\n${FLAG_GROUPS.map(describeGroup).join('\n')}`;
  if (!topic || name === 'important') {
    const everyday = EVERYDAY.split(' ').flatMap((name) => SPELLINGS.get(name)?.flag ?? []);
    const more = 'hawser takes curl\'s flags. For more, use "--help all" or "--help <category>":';
    return `${USAGE}\n${everyday.map(describeFlag).join('')}\n${more}\n\n${categories}`;
  }
  const group = listed.find(({ category }) => category === (CATEGORY_ALIASES.get(name!) ?? name));
  const flag = SPELLINGS.get(topic)?.flag;
  if (group) return describeGroup(group);
  if (flag) return describeFlag(flag);
  const topics = topic.startsWith('-') ? SPELLINGS.keys() : listed.map(({ category }) => category);
  throw new Failure(`there is no help on "${topic}". The nearest is ${nearest(topic, topics)}`);
}

function describeGroup({ category, title, flags }: FlagGroup): string {
  return `${category}: ${title}\n${flags.map(describeFlag).join('')}`;
}

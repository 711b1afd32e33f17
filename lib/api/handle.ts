import type { CheckedOptions } from '../../include-types/index.js';
import type { Task } from '../multi/task.js';
import { urlCheck } from './options/general.js';
import { checkOptions } from './options/index.js';
import { Share } from './share.js';
import type { Ring } from '../collections/ring.js';

const handles = new WeakMap<object, Handle>();

/** The inside of an Easy, which a Multi needs and users do not see. */
export class Handle {
  options: CheckedOptions = {};
  /** Its transfer, while one is running. */
  task: Task | undefined = undefined;
  /** Its last result, while that waits for `infoRead`. */
  message: Ring<unknown> | undefined = undefined;
  closed = false;
  private jar: Share | undefined = undefined;

  constructor(easy: object) {
    handles.set(easy, this);
  }

  /** The options for a new transfer. Throws if the handle cannot start one. */
  optionsToStart(): CheckedOptions {
    if (this.closed) throw new TypeError('This Easy is closed');
    if (this.task) throw new TypeError('This Easy is running already; wait for it, remove it, or use clone()');
    if (this.options.url === undefined) throw new TypeError('This Easy has no "url"');
    if (!needsOwnJar(this.options)) return this.options;
    return Object.assign({}, this.options, { share: (this.jar ??= newJar()) });
  }
}

/** The checked options of a transfer that has no Easy. They are a copy, which the caller may change. */
export function optionsFor(url: unknown, options: unknown): ReturnType<typeof checkOptions> {
  const checked = checkOptions(options ?? {});
  checked.url = urlCheck(url, 'url');
  if (needsOwnJar(checked)) checked.share = newJar();
  return checked;
}

function needsOwnJar({ cookies, share }: CheckedOptions): boolean {
  return cookies === true && share === undefined;
}

function newJar(): Share {
  return new Share({ cookies: true, dns: false, tlsSessions: false, hsts: false, altSvc: false });
}

export function handleOf(easy: object): Handle {
  const handle = handles.get(easy);
  if (!handle) throw new TypeError('A Multi takes an Easy, as in multi.add(new Easy({ url }))');
  return handle;
}

import type { Files, OpenFile } from '../../../../include-types/index.js';
import { SlotMap } from '../../../collections/slot-map.js';
import { cloneError } from '../cloning.js';
import type { FileOrder } from '../messages.js';
import type { Reporter } from './reporter.js';

type Methods = Record<FileOrder['method'], (...values: unknown[]) => Promise<unknown>>;

/** Makes the calling thread's file calls. An open file stays here, and is known there by the id of its `open`. */
export class FileRelay {
  private readonly open = new SlotMap<OpenFile>();

  constructor(
    private readonly files: Files,
    private readonly reporter: Reporter,
  ) {}

  async call(id: number, { file, method, values }: FileOrder, data: Buffer | undefined): Promise<void> {
    try {
      const target = file === undefined ? this.files : this.take(file, method);
      const result = await (target as Methods | undefined)?.[method](...(data ? [data] : values));
      if (method === 'open') this.open.set(id, result as OpenFile);
      this.reporter.post([id, 'onResult', method === 'open' ? id : result]);
    } catch (error) {
      this.reporter.post([id, 'onError', cloneError(error)]);
    }
  }

  /** As in Node, a second `close` does nothing, and any other call on a closed file fails. */
  private take(id: number, method: FileOrder['method']): OpenFile | undefined {
    const file = this.open.get(id);
    if (method === 'close') this.open.delete(id);
    else if (!file) throw Object.assign(new Error('file closed'), { code: 'EBADF' });
    return file;
  }
}

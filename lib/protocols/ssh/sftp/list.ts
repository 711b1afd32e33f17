import type { Dialogue, Transfer } from '../../../../include-types/index.js';
import type { Sftp } from './client.js';
import { Answer, FileType, isOfType, Request, Status } from './packets.js';

/** Writes a line for each entry: its name alone, or the server's own line, which is most often that of `ls -l`. */
export function* list(transfer: Transfer, sftp: Sftp, path: string): Dialogue {
  const handle = sftp.handleIn(yield* sftp.ask(transfer, Request.OpenDirectory, path), path);
  while (!transfer.options.noBody) {
    while (!transfer.wantsBody()) yield;
    const reply = yield* sftp.ask(transfer, Request.ReadDirectory, handle);
    if (reply.status === Status.EndOfFile) break;
    const entries = reply.expect(Answer.Name, 'list', path);
    const count = entries.uint32();
    if (count === 0) break;
    for (let left = count; left > 0; left--) {
      const [name, long, attributes] = [entries.text(), entries.text(), entries.attributes()];
      let line = transfer.options.listOnly ? name : long;
      if (!transfer.options.listOnly && isOfType(attributes, FileType.Link)) {
        const targets = (yield* sftp.ask(transfer, Request.ReadLink, path + name)).optional(Answer.Name);
        if (targets?.uint32()) line += ` -> ${targets.text()}`;
      }
      while (!transfer.wantsBody()) yield;
      transfer.write(Buffer.from(`${line}\n`, 'latin1'));
    }
  }
  yield* sftp.close(transfer, handle);
}

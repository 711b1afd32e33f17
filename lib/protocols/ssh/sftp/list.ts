import type { Dialogue, Transfer } from '../../../../include-types/index.js';
import type { SftpSession } from './session.js';
import { ResponseType, FileType, isOfType, RequestType, Status } from './packets.js';

/** Writes a line for each entry: its name alone, or the server's own line, which is most often that of `ls -l`. */
export function* list(transfer: Transfer, sftp: SftpSession, path: string): Dialogue {
  const handle = sftp.handleIn(yield* sftp.ask(transfer, RequestType.OpenDirectory, path), path);
  while (!transfer.options.noBody) {
    while (!transfer.wantsBody()) yield;
    const response = yield* sftp.ask(transfer, RequestType.ReadDirectory, handle);
    if (response.status === Status.EndOfFile) break;
    const entries = response.expect(ResponseType.Name, 'list', path);
    const count = entries.uint32();
    if (count === 0) break;
    for (let left = count; left > 0; left--) {
      const [name, long, attributes] = [entries.text(), entries.text(), entries.attributes()];
      let line = transfer.options.listOnly ? name : long;
      if (!transfer.options.listOnly && isOfType(attributes, FileType.Link)) {
        const targets = (yield* sftp.ask(transfer, RequestType.ReadLink, path + name)).optional(ResponseType.Name);
        if (targets?.uint32()) line += ` -> ${targets.text()}`;
      }
      while (!transfer.wantsBody()) yield;
      transfer.write(Buffer.from(`${line}\n`, 'latin1'));
    }
  }
  yield* sftp.close(transfer, handle);
}

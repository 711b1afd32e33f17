import { chmodSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const made = [];
process.on('exit', () => made.forEach((path) => rmSync(path, { recursive: true, force: true })));

/** A new folder, which daemons under other accounts can enter. It is removed when the process ends. */
export function scratchFolder() {
  const path = mkdtempSync(join(tmpdir(), 'hawser-'));
  chmodSync(path, 0o755);
  made.push(path);
  return path;
}

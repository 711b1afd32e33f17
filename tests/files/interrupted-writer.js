// Replaces the file `path` with the jar `source`, in one of three ways, and prints any failure.
// With `die`, the process is killed halfway through its first write.
import { pathToFileURL } from 'node:url';
import { Multi, NodePlatform, Share, toFile } from 'hawser';

const [way, path, source, die] = process.argv.slice(2);
const platform = new NodePlatform();
const { files } = platform;

async function openDoomed(...args) {
  const file = await files.open(...args);
  async function write(data) {
    await file.write(data.subarray(0, data.length / 2));
    process.kill(process.pid, 'SIGKILL');
  }
  return { ...file, write };
}
if (die) platform.files = { ...files, open: openDoomed };

const multi = new Multi({ platform });
const WAYS = {
  toFile: () => multi.transfer(pathToFileURL(source), { content: toFile(path) }),
  upload: () => multi.transfer(pathToFileURL(path), { body: { path: source } }),
  async jar() {
    const share = new Share({ cookies: true, platform });
    await share.load('cookies', source);
    await share.save('cookies', path);
  },
};
await WAYS[way]().catch((error) => console.log(error.code, error.message));

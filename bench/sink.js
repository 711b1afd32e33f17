// Takes uploads and keeps nothing, so that no disk is measured. Its arguments are the port and the size to expect.
import { createServer } from 'node:http';

const [port, expected] = process.argv.slice(2).map(Number);

createServer((request, response) => {
  let size = 0;
  request.on('data', (chunk) => (size += chunk.length));
  request.on('end', () => response.writeHead(size === expected ? 204 : 400).end());
}).listen(port, '127.0.0.1');

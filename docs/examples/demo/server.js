// The demo's server. It runs in a process of its own, and ends when its parent does.
import { createServer } from 'node:http';
import { page } from './pages.js';

const server = createServer((request, response) => response.end(page(request.url.slice(1))));
server.listen({ host: '127.0.0.1', port: 0, backlog: 2048 }, () => process.send(server.address().port));
process.on('disconnect', () => process.exit());

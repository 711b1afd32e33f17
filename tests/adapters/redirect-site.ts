import { setTimeout as delay } from 'node:timers/promises';
import { httpServer } from '../support/servers.js';

const BODIES = {
  '/late': (response) => delay(10).then(() => response.end('moved')),
  '/cut': (response) => delay(10).then(() => response.destroy()),
  '/large': (response) => response.write(Buffer.alloc(1e6)),
  '/stalled': () => {},
};

/** Each of these paths redirects to `/`, and sends the head ahead of the body. */
export const redirectSite = () =>
  httpServer(({ url }, response) => {
    if (!BODIES[url]) return void response.end('arrived');
    response.writeHead(302, { Location: '/' }).flushHeaders();
    BODIES[url](response);
  });

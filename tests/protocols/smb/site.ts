import { simClient } from '../../support/sim-client.js';
import { serveSmb, SMB_LOGIN } from '../../support/sim-smb.js';

export const ROOT = 'smb://host.test:99/share';

/** Bytes in which a piece that is out of place shows. */
export const pattern = (size) => Buffer.alloc(size, Buffer.from(Array.from({ length: 251 }, (_, at) => at)));

/** A server whose one file is `body`, and `send(options, path)` for a transfer there as `SMB_LOGIN`. */
export function smbSite(body, serverOptions = {}, simOptions = {}) {
  const { sim, multi, get } = simClient(simOptions);
  const server = serveSmb(sim, ROOT, (path) => (path === 'missing' ? undefined : body), serverOptions);
  const send = (options = {}, path = '/file') => get(ROOT + path, { auth: SMB_LOGIN, ...options });
  const requests = (command) => server.requests.filter((request) => request.command === command);
  return { sim, multi, get, server, send, requests };
}

/** The server option that has `change(reply, request)` alter each reply to one command. */
export const altering = (command, change) => ({
  alter: (reply, request) => request.command === command && change(reply, request),
});

export const refusing = (command, status) => altering(command, (reply) => (reply.status = status));

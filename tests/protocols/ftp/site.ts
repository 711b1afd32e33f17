import { Multi } from 'hawser';
import { SimPlatform } from 'hawser/sim';
import { serveFtp } from '../../support/sim-ftp.js';

export const DIGITS = '0123456789';
export const LOGIN = ['USER anonymous', 'PASS ftp@example.com', 'PWD'];

/** A simulated FTP server with a few files, and a Multi. `sent()` gives the commands since its last call, or the login. */
export function site({ simulation, address = 'ftp.test:21', ...settings } = {}) {
  const sim = new SimPlatform(simulation);
  const files = { '/digits': DIGITS, '/a/b/deep': 'deep', '/a/near': 'near', ...settings.files };
  const server = serveFtp(sim, address, { ...settings, files });
  const multi = new Multi({ platform: sim });
  const get = (path, options) => multi.transfer(path.includes('://') ? path : `ftp://${address}${path}`, options);
  const text = async (path, options) => String((await get(path, options)).content);
  const sent = () => server.commands.splice(0).filter((command) => !LOGIN.includes(command));
  return { sim, server, multi, get, text, sent };
}

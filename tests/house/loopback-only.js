// Loaded ahead of each example in the manual, so that none can reach a real host by its name.
import dns from 'node:dns';
import { syncBuiltinESMExports } from 'node:module';

const { lookup } = dns;
dns.lookup = (host, ...rest) => {
  if (host !== 'localhost' && host !== '127.0.0.1') throw new Error(`an example looked up ${host}`);
  return lookup(host, ...rest);
};
syncBuiltinESMExports();

import http from 'node:http';
import https from 'node:https';
import { urlToHttpOptions } from 'node:url';
import { ca, fail, run, urls } from './harness.js';

const { Agent, get } = urls[0].startsWith('https') ? https : http;
const agent = new Agent({ keepAlive: true, maxFreeSockets: Infinity, ca });
const options = { ...urlToHttpOptions(new URL(urls[0])), agent };

run((onData, onEnd) => {
  const read = (response) => response.on('data', onData).on('end', () => setImmediate(onEnd, response.statusCode));
  return () => get(options, read).on('error', fail);
});

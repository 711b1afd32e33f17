import { connect } from 'node:http2';
import { ca, fail, run, urls } from './harness.js';

const WINDOW = 10 * 1024 * 1024;
const { origin, pathname } = new URL(urls[0]);
const session = connect(origin, { ca, maxSessionMemory: 1000, settings: { initialWindowSize: WINDOW } });
session.on('error', fail).on('connect', () => session.setLocalWindowSize(WINDOW));

run((onData, onEnd) => {
  let status;
  const onResponse = (headers) => (status = headers[':status']);
  const ended = () => onEnd(status);
  return () =>
    session
      .request({ ':path': pathname })
      .on('response', onResponse)
      .on('data', onData)
      .on('end', ended)
      .on('error', fail);
});

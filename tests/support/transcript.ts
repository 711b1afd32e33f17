import { Multi } from 'hawser';
import { SimPlatform } from 'hawser/sim';
import * as assert from 'uvu/assert';
import { fuzzAsync } from './fuzz.js';

/**
 * The steps of a transcript. In text, each line is `C: what the client says` or `S: what the server says`, both with
 * CRLF added, or `TLS`, `CLOSE` or `STALL`. Steps can also be given as they are: `['C', bytes]`, `['S', bytes]`.
 * IMAP tags are written with an `A`, as on a Multi's first connection.
 */
function stepsOf(transcript) {
  const steps = [transcript].flat().flatMap((part) => {
    if (typeof part !== 'string') return [part];
    const lines = part.split('\n').map((line) => line.trimStart());
    return lines.filter(Boolean).map((line) => (/^[CS]:/.test(line) ? [line[0], `${line.slice(3)}\r\n`] : [line]));
  });
  // What the server says in consecutive lines is sent in one piece.
  return steps.reduce((joined, [who, bytes]) => {
    const before = who === 'S' && joined.at(-1)?.[0] === 'S' ? joined.pop()[1] : '';
    return [...joined, [who, before + (bytes ?? '')]];
  }, []);
}

function* follow(peer, steps) {
  for (const [who, bytes] of steps) {
    if (who === 'S') peer.send(bytes);
    else if (who === 'TLS') yield* peer.startTls();
    else if (who === 'CLOSE') peer.end();
    else if (who === 'STALL') break;
    else {
      const heard = yield* peer.take(bytes.length);
      if (heard.toString('latin1') !== bytes) break;
    }
  }
  while (yield* peer.read());
}

/** Runs `act(multi, sim)` against a server at `host.test:99` that follows the transcript, and checks all that it heard. */
export async function converse(transcript, act, { tls, ...simOptions } = {}) {
  const sim = new SimPlatform(simOptions);
  const steps = stepsOf(transcript);
  const server = sim.serve('host.test:99', (peer) => follow(peer, steps), { tls });
  const multi = new Multi({ platform: sim });
  try {
    return await act(multi, sim);
  } finally {
    await multi.shutdown();
    await sim.idle();
    const due = steps.map(([who, bytes]) => (who === 'C' ? bytes : '')).join('');
    assert.is(server.peers.map((peer) => peer.transcript).join('\n(another connection)\n'), due);
    assert.is(sim.stats().sockets, 0);
  }
}

/** One transfer against a transcript, which is delivered whole, cut at random and byte by byte. Gives the response. */
export async function replay(url, options, transcript) {
  const tls = /^\w+s:/.test(url);
  const responses = [];
  for (const splitReads of [false, true, 1]) {
    const act = (multi) => multi.transfer(url, options);
    responses.push(await converse(transcript, act, { tls, splitReads, shortWrites: splitReads === true }));
    assert.is(String(responses.at(-1).content), String(responses[0].content));
  }
  return responses[0];
}

/** One transfer against a transcript that is delivered whole: for one that is to fail, or that has callbacks. */
export const replayOnce = (url, options, transcript) => converse(transcript, (multi) => multi.transfer(url, options));

/** A transfer from a server that sends these pieces whatever it hears, and then closes. */
export async function againstCannedReply(pieces, url, options, sim = new SimPlatform()) {
  sim.serve('host.test:99', function* (peer) {
    for (const piece of pieces) {
      peer.send(piece);
      yield* peer.sleep(1);
    }
    peer.end();
    while (yield* peer.read());
  });
  const multi = new Multi({ platform: sim });
  return multi.transfer(url, options).finally(() => multi.close());
}

/** All that the server says in a transcript. */
export const serverSide = (transcript) =>
  stepsOf(transcript)
    .map(([who, bytes]) => (who === 'S' ? bytes : ''))
    .join('');

/** Runs the transfer against damaged copies of the server's side of the transcripts. */
export const fuzzServer = (url, options, ...transcripts) =>
  fuzzAsync(transcripts.map(serverSide), (_, pieces) => againstCannedReply(pieces, url, options), { runs: 200 });

import * as assert from 'uvu/assert';
import { simulatedSite } from '../../support/sim-exchange.js';
import { everySplit } from '../../support/splits.js';
import { againstCannedReply } from '../../support/transcript.js';

export const OK = 'HTTP/1.1 200 OK\r\n';
export const TAIL = 'Content-Length: 2\r\n\r\nok';
export const CHUNKED = `${OK}Transfer-Encoding: chunked\r\n\r\n`;

/** A transfer from a server that sends `answer`, whole or as a list of pieces, and then closes. */
export const answered = (answer, options = {}) => againstCannedReply([answer].flat(), 'http://host.test:99/', options);

/** What a user can see of a transfer, whether it fails or not. */
export async function outcomeOf(answer, options = {}) {
  const { code = 0, response } = await answered(answer, options).then(
    (response) => ({ response }),
    (error) => error,
  );
  const { status, httpVersion, headers, trailers, content } = response;
  const body = content?.toString('latin1') ?? '';
  return { code, status, httpVersion, headers: [...headers], trailers: [...trailers], body };
}

/** Checks these parts of the outcome, wherever the answer is cut. */
export async function assertOutcome(answer, expected, options = {}) {
  for (const pieces of everySplit(answer)) {
    const outcome = await outcomeOf(pieces, options);
    assert.equal(outcome, { ...outcome, code: 0, ...expected }, JSON.stringify(pieces.map(String)));
  }
}

/** A site that gives these answers in turn, and the last one from then on. */
export function siteAnswering(...answers) {
  return simulatedSite((request, peer) => {
    const answer = answers.length > 1 ? answers.shift() : answers[0];
    return typeof answer === 'function' ? answer(request, peer) : answer;
  });
}

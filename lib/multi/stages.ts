/** Where a transfer stands in its life. */
export const Stage = {
  /** Added, and not yet looked at. */
  Queued: 0,
  /** Its body and its content handler get ready. */
  Opening: 1,
  /** A request begins: credentials, and the handler's `prepare`. */
  Preparing: 2,
  /** It waits for a slot in the pool. */
  Waiting: 3,
  /** Look-up, socket, proxies, TLS, and the handler's `connect`. */
  Connecting: 4,
  /** The handler's `perform`. */
  Performing: 5,
  /** The end of the body passes through the writer stack. */
  Finishing: 6,
  /** It has failed. What had arrived is handed over, and the content handler cleans up. */
  Failing: 7,
  Done: 8,
} as const;

export type Stage = (typeof Stage)[keyof typeof Stage];

const { Queued, Opening, Preparing, Waiting, Connecting, Performing, Finishing, Failing, Done } = Stage;

/** The legal moves. docs/architecture.md draws them. */
export const MOVES: Readonly<Record<Stage, readonly Stage[]>> = {
  [Queued]: [Opening, Failing],
  [Opening]: [Preparing, Failing],
  [Preparing]: [Preparing, Waiting, Performing, Failing],
  [Waiting]: [Waiting, Connecting, Performing, Failing],
  [Connecting]: [Preparing, Waiting, Performing, Failing],
  [Performing]: [Preparing, Finishing, Failing],
  [Finishing]: [Done, Failing],
  [Failing]: [Done],
  [Done]: [],
};

export const STAGE_NAMES = Object.keys(Stage).map((name) => name.toLowerCase());

/** Each stage's moves as bits, since a transfer makes six or more. */
const MOVE_BITS = Object.values(MOVES).map((stages) => stages.reduce<number>((bits, stage) => bits | (1 << stage), 0));

export function checkMove(from: Stage, to: Stage): void {
  if (MOVE_BITS[from] & (1 << to)) return;
  throw new Error(`no move leads from ${STAGE_NAMES[from]} to ${STAGE_NAMES[to]}`);
}

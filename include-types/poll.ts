/** What a socket is watched for, and what it is ready for. `In` and `Out` are bits; the numbers are libcurl's. */
export const Poll = { None: 0, In: 1, Out: 2, InOut: 3, Remove: 4 } as const;

export type Poll = (typeof Poll)[keyof typeof Poll];

/** Given to `socketAction` in place of a socket when the timer has fired. */
export const SOCKET_TIMEOUT = -1;

/** What a read that never blocks gives: bytes, `undefined` for "nothing yet", or `null` for the end. */
export type ReadResult = Buffer | undefined | null;

/** Bytes to send. A string stands for its latin1 bytes. The receiver may keep a buffer, so never change one after. */
export type Outgoing = Buffer | string;

/** A stage of the writer stack, which takes a response body from the protocol handler to the user. */
export interface Writer {
  /** Takes a chunk, always. The chunk is lent: a stage copies what it must hold. */
  write(chunk: Buffer): void;
  /** No more chunks will come. The stage passes the end on behind all that it holds, or throws if it was cut short. */
  end(): void;
  /**
   * Passes on what it holds, as far as the next stage wants it. Returns whether this stage and all after it are
   * through with what they were given, the end included. A stage that returns false for a reason of its own wakes the
   * transfer when it can go on.
   */
  drain(): boolean;
  /** The transfer has failed: let go of everything, here and in the stages after. */
  close(): void;
}

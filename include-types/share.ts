/** What several handles, on any Multis, use together. */
export interface Share {
  /** Whether DNS answers are shared. */
  readonly dns: boolean;
  /** Whether TLS sessions are shared. */
  readonly tlsSessions: boolean;
}

/** One result of an LDAP search. */
export interface LdapEntry {
  /** The distinguished name. */
  readonly dn: string;
  /** The values of each attribute, under its name as the server spelled it. They are yours to keep. */
  readonly attributes: ReadonlyMap<string, readonly Buffer[]>;
}

export interface LdapOptions {
  /** Receives each entry, which then stays out of the body. Returning a promise holds back the next. */
  onEntry?: (entry: LdapEntry) => unknown;
  /** Ask for at most this many entries. Getting that many is a success. Default, and 0: all. */
  maxEntries?: number;
  /** As libcurl, succeed when the server stops at a size limit of its own. `status` is then 4. Default: it fails. */
  allowPartial?: boolean;
  /** Limit on one message from the server, which holds a whole entry. Default: 16 MiB. */
  maxMessageBytes?: number;
}

/** Options for LDAP. */
export interface LdapTransferOptions {
  /** Options for LDAP. */
  ldap?: LdapOptions;
}

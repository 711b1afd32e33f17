/** Where a URL points. Many targets share one such object. */
export interface Origin {
  /** In lower case. */
  readonly scheme: string;
  /** As it is looked up: IDN in ASCII, IPv4 in dotted form, IPv6 without brackets or zone. Empty for `file:`. */
  readonly host: string;
  /** The zone of an IPv6 address. */
  readonly zone: string | undefined;
  /** The port in the URL, or else the scheme's own. */
  readonly port: number;
  /** As in a Host header: IPv6 in brackets, and the port only if it is not the scheme's own. */
  readonly authority: string;
  /** `scheme://host:port` in lower case, with any zone: equal for equal origins. */
  readonly key: string;
}

/** A parsed URL as a protocol handler sees it. Every part is still percent-encoded. */
export interface Target {
  readonly origin: Origin;
  readonly user: string | undefined;
  readonly password: string | undefined;
  /** What follows a `;` in the user information of a mail URL, such as `AUTH=PLAIN`. */
  readonly loginOptions: string | undefined;
  /** Starts with `/`. */
  readonly path: string;
  /** Without the `?`. */
  readonly query: string | undefined;
  /** The whole URL, normalised. */
  readonly href: string;
}

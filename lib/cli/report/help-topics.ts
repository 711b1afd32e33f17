/** The names of curl's `--help` categories that hawser has under another. */
export const CATEGORY_ALIASES: ReadonlyMap<string, string> = new Map(
  Object.entries({
    curl: 'general',
    imap: 'mail',
    pop3: 'mail',
    smtp: 'mail',
    scp: 'ssh',
    sftp: 'ssh',
    telnet: 'other',
    tftp: 'other',
    misc: 'transfer',
  }),
);

/** Those of curl's categories that cut across hawser's. `flags` matches the usage of each of their flags. */
export const CROSS_CATEGORIES: readonly { category: string; title: string; flags: RegExp }[] = [
  { category: 'dns', title: 'Looking up names', flags: /--(?:dns-|doh-|ipv[46]|resolve|connect-to)/ },
  { category: 'file', title: 'file: URLs', flags: /--(?:head|list-only|range|continue-at|create-file-mode)(?: |$)/ },
  {
    category: 'global',
    title: 'Flags that outlast --next',
    flags:
      /--(?:fail-early|libcurl|log-level|parallel|rate|show-error|silent|stderr|trace|verbose|(?:no-)?(?:progress|styled))/,
  },
  { category: 'ldap', title: 'LDAP', flags: /--(?:user|login-options|sasl-\S+|ssl|ssl-reqd)(?:[ ,]|$)/ },
  { category: 'timeout', title: 'Timeouts and delays', flags: /<(?:seconds|ms)>|--speed-limit/ },
  { category: 'upload', title: 'Uploads', flags: /--(?:upload|append|crlf$|data|form|json|create-file-mode)/ },
];

// This file is CommonJS because a `require` with a literal name is the one form that loads late, without a promise,
// and that every bundler follows.
export = {
  pino: (): unknown => require('pino'),
  tldts: (): unknown => require('tldts'),
  // An ES module. `imports` in package.json names a CommonJS copy for loaders that cannot require one, such as Jest.
  '@exodus/bytes': (): unknown => require('#charsets'),
};

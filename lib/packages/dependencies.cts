// This file is CommonJS because a `require` with a literal name is the one form that loads late, without a promise,
// and that every bundler follows.
export = {
  pino: (): unknown => require('pino'),
  tldts: (): unknown => require('tldts'),
  // An ES module. The built library names a CommonJS copy, since the loaders of Jest and Vitest cannot require one.
  '@exodus/bytes': (): unknown => require('@exodus/bytes/encoding.js'),
};

// The I/O thread's program, as text: a file beside the library would be lost in a user's bundle. A build runs this
// module and puts the text in its place, so it runs by itself only where the library is run from its source.
const { outputFiles } = require('esbuild').buildSync({
  entryPoints: [require.resolve('./worker/main.ts')],
  bundle: true,
  platform: 'node',
  target: 'node20.19',
  minifyWhitespace: true,
  write: false,
  // Under `--input-type=module` the text runs as an ES module, which has no `require`.
  banner: { js: '((require) => {' },
  footer: { js: '})(process.getBuiltinModule);' },
});

module.exports = outputFiles[0].text;

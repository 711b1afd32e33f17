import js from '@eslint/js';
import typescript from 'typescript-eslint';

const otherClients = ['http', 'https', 'http2'].map((name) => `node:${name}`).concat('undici');
const world = ['net', 'tls', 'dgram', 'dns', 'dns/promises', 'fs', 'fs/promises', 'timers', 'perf_hooks'].map(
  (name) => `node:${name}`,
);
const belongsToPlatform = 'Only lib/platform touches the world. Ask the Platform.';

const acrossRealms = {
  selector: 'BinaryExpression[operator="instanceof"][right.name=/^(Array|ArrayBuffer|Date|Error|Promise|Uint8Array)$/]',
  message: 'A value of another realm, as under Jest, is no instance. Use node:util/types.',
};

// tests/house/floors.test.ts holds the other half of the design: imports run down, and never in a circle.
export default typescript.config(
  { ignores: ['dist', '.cache'] },
  js.configs.recommended,
  typescript.configs.recommended,
  {
    languageOptions: {
      globals: Object.fromEntries(Object.getOwnPropertyNames(globalThis).map((name) => [name, false])),
    },
    rules: {
      eqeqeq: 'error',
      'no-control-regex': 'off',
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }],
    },
  },
  {
    files: ['lib/**'],
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      'no-restricted-imports': ['error', ...otherClients],
      'no-restricted-syntax': ['error', acrossRealms],
    },
  },
  {
    files: ['lib/{platform,batch}/**'],
    rules: {
      'no-restricted-globals': [
        'error',
        ...['setTimeout', 'setInterval', 'setImmediate', 'queueMicrotask', 'performance'].map((name) => ({
          name,
          message: 'A test runner may have faked it. Use lib/platform/node/timers.ts, or ask the Platform.',
        })),
      ],
    },
  },
  {
    files: ['**/*.{cts,cjs}'],
    languageOptions: { globals: { require: false, module: false, __filename: false } },
    rules: { '@typescript-eslint/no-require-imports': 'off' },
  },
  {
    files: ['lib/**'],
    ignores: ['lib/{platform,cli,load,batch,adapters}/**'],
    rules: {
      'no-restricted-imports': ['error', ...otherClients, ...world],
      'no-restricted-globals': [
        'error',
        ...['setTimeout', 'setInterval', 'setImmediate', 'performance', 'fetch'].map((name) => ({
          name,
          message: belongsToPlatform,
        })),
      ],
      'no-restricted-properties': [
        'error',
        ...['Date.now', 'Math.random', 'process.hrtime', 'process.env'].map((name) => {
          const [object, property] = name.split('.');
          return { object, property, message: belongsToPlatform };
        }),
        ...['randomBytes', 'randomUUID', 'randomInt'].map((property) => ({ property, message: belongsToPlatform })),
      ],
      'no-restricted-syntax': [
        'error',
        acrossRealms,
        { selector: 'NewExpression[callee.name="Date"][arguments.length=0]', message: belongsToPlatform },
        ...world.map((name) => ({ selector: `CallExpression > Literal[value="${name}"]`, message: belongsToPlatform })),
      ],
    },
  },
);

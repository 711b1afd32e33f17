/* global test, expect, jest */
require('./runner-cases.cjs')({ test, expect, clock: jest, load: (name) => require(name) });

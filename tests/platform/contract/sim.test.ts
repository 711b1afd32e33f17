import { platformContract } from './suite.js';
import { simWorld } from './worlds.js';

platformContract('SimPlatform', () => simWorld());
platformContract('SimPlatform with faults', () => simWorld({ latencyMs: [0, 9], splitReads: true, shortWrites: true }));

import { NodePlatform } from 'hawser';
import { platformContract } from './suite.js';
import { realWorld } from './worlds.js';

platformContract('NodePlatform', () => realWorld(new NodePlatform()));

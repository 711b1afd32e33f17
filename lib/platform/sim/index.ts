export { SimPlatform } from './platform.js';
export type { SimFiles } from './files.js';
export type { SimDelay, SimHost, SimOptions, SimServerOptions, SimTlsOptions } from './options.js';
export type { SimPeer, SimPeerTls, SimScript } from './peer.js';
export type { SimDatagramServer, SimServer, SimStats } from './platform.js';

// The one place where the engine meets the protocols, the default platform and the default content handler.
import type { CheckedOptions, EngineOptions, Platform, Protocol } from '../../include-types/index.js';
import { waitFor } from '../async/promises.js';
import { asBytes } from '../content/index.js';
import { ProtocolRegistry } from '../multi/protocol-registry.js';
import { Engine, type Loop } from '../multi/engine.js';
import { selfDriver } from '../multi/self-driver.js';
import { NodePlatform } from '../platform/node/index.js';
import { connectOnly } from '../protocols/connect-only/index.js';
import { httpProtocols } from '../protocols/http/index.js';
import { otherProtocols } from './other-protocols.js';

const defaultContent = asBytes({ statuses: [] });

let nodePlatform: Platform | undefined;

export function defaultPlatform(): Platform {
  return (nodePlatform ??= new NodePlatform());
}

/** With no `loop`, the engine drives itself. */
export function createEngine(
  options: EngineOptions,
  platform: Platform,
  { loop, wait = waitFor }: { loop?: Loop; wait?: typeof waitFor } = {},
): Engine {
  const handlers = [...httpProtocols, ...(options.protocols ?? [])];
  const protocols = new ProtocolRegistry(platform, handlers, () => otherProtocols, adapt);
  loop ??= selfDriver(platform, (socket) => engine.action(socket));
  const engine = new Engine(options, platform, loop, { protocols, defaultContent, wait });
  return engine;
}

function adapt(protocol: Protocol, options: CheckedOptions): Protocol {
  return options.connectOnly ? connectOnly(protocol) : protocol;
}

// The one place where the engine meets the protocols, the default platform and the default content handler.
import type { CheckedOptions, EngineOptions, Platform, Protocol } from '../../include-types/index.js';
import { waitFor } from '../async/promises.js';
import { asBytes } from '../content/index.js';
import { ProtocolRegistry } from '../multi/protocol-registry.js';
import { Engine, type Loop } from '../multi/engine.js';
import { NodePlatform } from '../platform/node/index.js';
import { connectOnly } from '../protocols/connect-only/index.js';
import { httpProtocols } from '../protocols/http/index.js';
import { otherProtocols } from './other-protocols.js';

const defaultContent = asBytes({ statuses: [] });

let nodePlatform: Platform | undefined;

export function defaultPlatform(): Platform {
  return (nodePlatform ??= new NodePlatform());
}

export function createEngine(options: EngineOptions, platform: Platform, loop: Loop, wait = waitFor): Engine {
  const protocols = new ProtocolRegistry(
    platform,
    [...httpProtocols, ...(options.protocols ?? [])],
    () => otherProtocols,
    adapt,
  );
  return new Engine(options, platform, loop, { protocols, defaultContent, wait });
}

function adapt(protocol: Protocol, options: CheckedOptions): Protocol {
  return options.connectOnly ? connectOnly(protocol) : protocol;
}

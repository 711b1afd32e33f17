export { discard } from './discard.js';
export { toFile, type SavedFile, type ToFileOptions } from './file.js';
export { asBytes, asJson, asText } from './memory.js';
export { toStream, type ToStreamOptions } from './stream.js';

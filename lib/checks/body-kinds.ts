import type { Chunks, MimeBody } from '../../include-types/index.js';

// The web's classes are recognised by Symbol.toStringTag. That admits other implementations, such as jsdom's, and
// naming the global FormData would load all of Node's fetch.
function tagOf(value: object): unknown {
  return (value as { [Symbol.toStringTag]?: unknown })[Symbol.toStringTag];
}

export const isBlob = (value: object): value is Blob => tagOf(value) === 'Blob' || tagOf(value) === 'File';
export const isFormData = (value: object): value is FormData => tagOf(value) === 'FormData';
export const isSearchParams = (value: object): value is URLSearchParams => tagOf(value) === 'URLSearchParams';
export const isMime = (value: object): value is MimeBody => tagOf(value) === 'Mime';
export const isArrayBuffer = (value: object): value is ArrayBuffer => /ArrayBuffer$/.test(String(tagOf(value)));
export const isChunks = (value: object): value is Chunks => Symbol.asyncIterator in value || Symbol.iterator in value;

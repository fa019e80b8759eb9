/** Marks our own calls to the real pool and connection, so that the patches redirect only the application's. */
import { AsyncLocalStorage } from 'node:async_hooks';

/**
 * Our request for a real connection. A socket keeps the async context that opened it, so `over` marks the request's
 * end.
 */
export interface OwnRequest {
  over: boolean;
  /** The driver's object for the connection that the pool returned. */
  native?: object;
}

export const ownRequest = new AsyncLocalStorage<OwnRequest>();

export function isOwnRequest(): boolean {
  return ownRequest.getStore()?.over === false;
}

let sending = false;

/** Makes the patches let `send` through. It must reach the patched method synchronously. */
export function sendOurselves<T>(send: () => T): T {
  sending = true;
  try {
    return send();
  } finally {
    sending = false;
  }
}

export function isSendingOurselves(): boolean {
  return sending;
}

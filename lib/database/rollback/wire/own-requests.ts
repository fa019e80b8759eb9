/** Tells our own use of the real pool and connection from the application's, which is led elsewhere. */
import { AsyncLocalStorage } from 'node:async_hooks';

/** A request for a real connection. Sockets keep the context that opened them, so it has to say when it is over. */
export interface OwnRequest {
  over: boolean;
  /** The driver's own object for the connection that it got. */
  native?: unknown;
}

export const ownRequest = new AsyncLocalStorage<OwnRequest>();

export function isOwnRequest(): boolean {
  return ownRequest.getStore()?.over === false;
}

let sending = false;

/** For a call that reaches the patched method before it returns. */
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

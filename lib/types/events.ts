/** One object that a factory made. */
export interface RunEvent {
  /** The name of the factory. */
  factory: string;
  /** The traits that the call or association asked for. */
  traits: string[];
  /** The name of the strategy. */
  strategy: string;
  /** The way from the top-level factory to this object, as in `post > author > account`. */
  path: string;
  /** Whether the caller asked for this object, rather than an association. */
  topLevel: boolean;
  /** The entities saved for it: itself and all that it associates. */
  rows: number;
  /** Milliseconds spent on it and all that it associates. A top-level object carries its share of the flush. */
  duration: number;
}

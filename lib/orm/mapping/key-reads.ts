const ORM_FILE = /[\\/]@mikro-orm[\\/+]/;
const REFERENCE_GETTER = /\bget\b.*[\\/]Reference\.js/;

/** Whether MikroORM called `getter`, rather than the user's code. Only the call stack shows that. */
export function isReadByOrm(getter: () => unknown): boolean {
  const trace: { stack?: string } = {};
  const limit = Error.stackTraceLimit;
  Error.stackTraceLimit = 2;
  Error.captureStackTrace(trace, getter);
  Error.stackTraceLimit = limit;
  const [, first = '', second = ''] = String(trace.stack).split('\n');
  // A `Reference` forwards reads of its key, so the frame above it is the real reader.
  return ORM_FILE.test(REFERENCE_GETTER.test(first) ? second : first);
}

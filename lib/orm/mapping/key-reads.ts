const ORM_FILE = /[\\/]@mikro-orm[\\/+]/;
const REFERENCE_GETTER = /\bget\b.*[\\/]Reference\.js/;

/** See `Model.isReadByOrm`. Nothing but the stack tells who reads a property. */
export function isReadByOrm(getter: () => unknown): boolean {
  const trace: { stack?: string } = {};
  const limit = Error.stackTraceLimit;
  Error.stackTraceLimit = 2;
  Error.captureStackTrace(trace, getter);
  Error.stackTraceLimit = limit;
  const [, first = '', second = ''] = String(trace.stack).split('\n');
  // A reference passes on the reads of its key, whoever makes them.
  return ORM_FILE.test(REFERENCE_GETTER.test(first) ? second : first);
}

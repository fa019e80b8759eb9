import fs from 'node:fs';

/** The notices that mikro-factory writes past the console while `work` runs. */
export async function noticesOf(work) {
  const { writeSync } = fs;
  let printed = '';
  fs.writeSync = (fd, text, ...rest) => (fd === 2 ? (printed += text) : writeSync(fd, text, ...rest));
  await work().finally(() => (fs.writeSync = writeSync));
  return printed;
}

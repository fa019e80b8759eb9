import 'reflect-metadata';
import { plainToInstance } from 'class-transformer';
import { validateSync } from 'class-validator';

/** Applies lists of decorators to the properties of a class. */
export function decorate(target, properties) {
  for (const [key, decorators] of Object.entries(properties))
    for (const decorator of decorators) decorator(target.prototype, key);
  return target;
}

export const dto = properties => decorate(class Dto {}, properties);

/** What NestJS's ValidationPipe would object to in a request body. */
export function objections(target, body) {
  const instance = plainToInstance(target, JSON.parse(JSON.stringify(body)));
  return validateSync(instance, { whitelist: true, forbidNonWhitelisted: true }).map(
    error => `${error.toString(false, true, '', true)} ${JSON.stringify(error.value)}`,
  );
}

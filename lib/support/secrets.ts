/** Takes the passwords out of any URLs and connection strings in a text. */
export function withoutPasswords(text: string): string {
  return text
    .replace(/(:\/\/[^\s:/]*):\S*@/g, '$1@')
    .replace(/\b(password|pwd|\w*token|secret)=('[^']*'|[^\s&;]*)/gi, '$1=***');
}

export const MASK = '***';

const SECRET_WORDS =
  /pass(word|wd|phrase|code)|secret|credential|(api|private|access|signing|encryption)_?key|(card|social_security)_?number|(recovery|backup|reset|verification)_code|token(?!iz|s?_(count|type|used))|(^|_)(pass|pwd?|salt|hash|digest|t?otp|pin|jwt|ssn|cv[vc]|cookie|authorization)(_|$)/;

/** Whether a column or key of this name is likely to hold a secret. `token_id` and `password_changed_at` do not. */
export function isSecretName(name: string): boolean {
  const words = name
    .replace(/([a-z\d])([A-Z])/g, '$1_$2')
    .replace(/\W/g, '_')
    .toLowerCase();
  return SECRET_WORDS.test(words) && !/_(id|at)$/.test(words);
}

/** Masks the passwords of URLs in a value. JSON is masked from its first secret key on, unless that holds a plain value. */
export function withoutSecrets(value: string): string {
  const pair = /"([^"\\]+)"(\s*:\s*)("(?:[^"\\]|\\.)*"?|[\w.+-]+)?/g;
  const nested = [...value.matchAll(pair)].find(([, key = '', , plain]) => !plain && isSecretName(key));
  const head = nested ? value.slice(0, nested.index + nested[0].length) + MASK : value;
  return withoutPasswords(
    head.replace(pair, (all, key: string, colon: string, plain?: string) =>
      plain && isSecretName(key) ? `"${key}"${colon}${MASK}` : all,
    ),
  );
}

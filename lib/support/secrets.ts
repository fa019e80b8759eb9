/** Takes the passwords out of any URLs and connection strings in a text. */
export function withoutPasswords(text: string): string {
  return text
    .replace(/(:\/\/[^\s:/]*):\S*@/g, '$1@')
    .replace(/\b(password|pwd|authToken)=('[^']*'|[^\s&;]*)/gi, '$1=***');
}

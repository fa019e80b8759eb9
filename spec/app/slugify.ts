export function slugify(text: string): string {
  return text.toLowerCase().replace(/\W+/g, '-').replace(/^-|-$/g, '');
}

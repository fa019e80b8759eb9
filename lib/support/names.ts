import { distance } from 'fastest-levenshtein';

/** `blog_post`, `blog-post`, `blogPost` and `BlogPost` are one name. */
export function simplify(name: string): string {
  return name.replace(/[\s_-]/g, '').toLowerCase();
}

export function wordsOf(name: string): string[] {
  return (name.match(/\p{Lu}+(?!\p{Ll})|\p{Lu}?[\p{Ll}\p{Lo}]+|\d+/gu) ?? []).map(word => word.toLowerCase());
}

export function snakeName(name: string): string {
  return wordsOf(name).join('_') || name;
}

/** Guesses at the singular of a collection's name. The caller keeps the one that exists. */
export function singularsOf(name: string): string[] {
  return [name.replace(/s$/, ''), name.replace(/ies$/, 'y'), name.replace(/es$/, '')];
}

export function nearest(name: string, candidates: Iterable<string>): string | undefined {
  let best: string | undefined;
  let shortest = Math.max(2, Math.ceil(name.length / 2)) + 1;
  for (const candidate of candidates) {
    const gap = distance(simplify(name), simplify(candidate));
    if (gap < shortest) [best, shortest] = [candidate, gap];
  }
  return best;
}

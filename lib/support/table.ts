/** Aligned columns under the first row. Figures go to the right. */
export function formatTable(rows: readonly (readonly (string | number)[])[]): string {
  const cells = rows.map(row => row.map(String));
  const columns = (cells[0] ?? []).map((_, i) => ({
    width: Math.max(...cells.map(row => row[i]?.length ?? 0)),
    numeric: cells.slice(1).every(row => /^[\d.]+$/.test(row[i] ?? '')),
  }));
  const pad = (row: string[]): string[] =>
    columns.map(({ width, numeric }, i) => (numeric ? (row[i] ?? '').padStart(width) : (row[i] ?? '').padEnd(width)));
  return cells.map(row => pad(row).join('  ').trimEnd()).join('\n');
}

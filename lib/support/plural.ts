/** "1 line", "2,000 lines". */
export function plural(count: number, one: string, many = `${one}s`): string {
  // toLocaleString would load Node's locale data, which takes longer than a small link.
  return `${String(count).replace(/\B(?=(\d{3})+$)/g, ",")} ${count === 1 ? one : many}`;
}

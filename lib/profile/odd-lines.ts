import type { Line } from "./line";

/**
 * The lines that a format could not make sense of, and read past. Text from a profiler has such
 * lines: a JIT compiler's names, a shell's prompt, a line that was wrapped. Each costs only itself,
 * and the reader reports them together.
 */
export class OddLines {
  count = 0;
  first: { readonly line: Line; readonly expected: string } | undefined;

  /** `expected` is as for `Expected`. */
  note(line: Line, expected: string): void {
    this.count++;
    if (!this.first || line.number < this.first.line.number) {
      this.first = { line: line.copy(), expected };
    }
  }
}

import { isFoldedStack } from "../folded";

/** What no other format has. `thread::run;main 10` is a folded stack. */
const SIGNATURE = /^(?:events:(?!:)|version:\s*\d|(?:creator|positions|event):\s|fn=(?!.*\s\d+$))/;
/** A header, a name, a call or a jump, or numbers. */
const ANY_LINE = /^(?:[a-z]+:(?!:)|[a-z]{2,5}=|[-+*\d][-+*.\da-fx\s]*$)/;

export function detectCallgrind(lines: readonly string[]): number {
  const own = lines.filter((line) => ANY_LINE.test(line) && !isFoldedStack(line));
  return own.some((line) => SIGNATURE.test(line)) ? own.length : 0;
}

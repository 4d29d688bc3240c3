// What `perf script` can print besides places. None of it says anything about calls or time, but it
// must not be taken for a frame, or for a part of a name.

/** Registers, the instruction, and instructions for each cycle. They follow the place, or the stack. */
const TRAILING_FIELDS =
  /(?:^|\s)(?:ABI:\d|[A-Za-z]\w{0,4}:0x[0-9a-f]+(?:\s|$)|ilen: \d|insn:(?: |$)|IPC: \d)|\t\t/;
/** The sizes of the data's page and the code's. */
const PAGE_SIZES = /(?:(?:^|\s)(?:N\/A|\d+[BKMG])){1,2}$/;
/** A physical address, which is padded to 16 columns. */
const PHYSICAL_ADDRESS = /(?<=\))\s{0,16}[0-9a-f]{1,16}$|(?<=\S)\s{2,16}[0-9a-f]{1,15}$/;
/** Source text from -F +srccode, a metric, a dump from -F +bpf-output, and a gap in an instruction trace. */
const OWN_LINE =
  /^(?:\||metric: |BPF (?:output|string):|[0-9a-f]{4}: [0-9a-f]{2} |\.\.\. not reaching sample)/;

/** From -F +srcline: `app.c:12`, or `app[12cf]` without debug information. */
export const SOURCE_POSITION =
  /^(?![0-9a-f]+\s).*(?::\d+|\S\[[0-9a-f]+\])(?: \(discriminator \d+\))?( \(inlined\))?$/;
/** -F +brstackinsn lists instructions under labels such as `main+12:`, by addresses of 16 digits. */
export const LISTING = /^(?:\S.*:(?:\t.*)?$|0[0-9a-f]{15}\s|[0-9a-f]{16}\s+(?:insn|ilen):)/;

export function withoutTrailingFields(text: string): string {
  return text
    .slice(0, TRAILING_FIELDS.exec(text)?.index)
    .trimEnd()
    .replace(PAGE_SIZES, "")
    .replace(PHYSICAL_ADDRESS, "");
}

/** Whether a line holds nothing but such fields. */
export function isExtraLine(text: string): boolean {
  return OWN_LINE.test(text) || /^[0-9a-f]{0,16}$/.test(withoutTrailingFields(text));
}

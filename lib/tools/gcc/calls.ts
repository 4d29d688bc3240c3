// Finds the callee in a line of the assembly that GCC writes. A jump to a symbol is a tail call,
// since GCC's own labels all start with `.L`. Calls through pointers have no callee to find.

const NAME = String.raw`[A-Za-z_\x80-\xff.$][\w\x80-\xff.$]*`;

const X86_CALL = String.raw`(?:(?:notrack|bnd|addr32|data16|rex64|cs)\s+)?(?:call|jmp)[lq]?`;
/** ARM and AArch64, PowerPC, RISC-V, MIPS, s390 and LoongArch. */
const OTHER_CALL = "blx?|b|bl?(?:eq|ne|cs|cc|mi|pl|hi|ls|ge|lt|gt|le)|tail|jal|j|jg";

/** `call f@PLT`, `bl f(PLT)`, `brasl %r14,f@PLT`, `bl %plt(f)`, `bl f+32768@plt` */
const DIRECT = new RegExp(
  String.raw`^\s(?:${X86_CALL}|${OTHER_CALL}|brasl\s+%r14,)(?:\s+|(?<=,))(?:%plt\()?(${NAME})` +
    String.raw`(?:\+32768)?(?:@\w+|\(PLT\)|\))?(?:\s+(?:#|//|@|;).*|\s*)$`,
);
/** With -fno-plt: `call *f@GOTPCREL(%rip)`, `call [QWORD PTR f@GOTPCREL[rip]]`, `jmp *f@GOT(%ebx)` */
const THROUGH_GOT = new RegExp(String.raw`^\s${X86_CALL}\s+(?:\*|\[?[DQ]WORD PTR )(${NAME})@GOT`);
/** In Intel syntax, and for ARM's `blx`, a register looks like a symbol. */
const REGISTER = /^(?:[re](?:[abcd]x|[sd]i|[sb]p)|r\d{1,2}d?|ip|lr|fp)$/;

// With -fno-plt, AArch64 loads an address from the GOT and branches to the register.
const GOT_LOAD = new RegExp(
  String.raw`^\sldr\s+x(\d+), \[x\d+, #?:got(?:page)?_lo1[25]:(${NAME})\]`,
);
const ON_REGISTERS = /^\s(\w+)\s+[xw](\d+)(?:, [xw](\d+))?/;
/** Instructions that only read their first operand. */
const READS_ONLY = /^(?:st|cm[pn]|ccm[pn]|tst|cbn?z|tbn?z)/;
/** A call keeps the registers from x19 up. */
const FIRST_SAVED_REGISTER = 19;

/** Reads the instructions of one function, in order. */
export class CallFinder {
  /** The function whose address each register holds. */
  private readonly loaded = new Map<number, string>();

  /** The callee may be a label of GCC's own. */
  calleeOf(instruction: string): string | undefined {
    const direct = (DIRECT.exec(instruction) ?? THROUGH_GOT.exec(instruction))?.[1];
    if (direct === undefined) return this.followRegisters(instruction);
    if (!direct.startsWith(".L")) this.forgetScratchRegisters();
    return REGISTER.test(direct) ? undefined : direct;
  }

  private followRegisters(instruction: string): string | undefined {
    const load = instruction.includes(":got") ? GOT_LOAD.exec(instruction) : null;
    if (load) this.loaded.set(Number(load[1]), load[2]);
    const match = !load && this.loaded.size > 0 ? ON_REGISTERS.exec(instruction) : null;
    if (!match || READS_ONLY.test(match[1])) return undefined;
    const [mnemonic, first, second] = [match[1], Number(match[2]), Number(match[3])];
    if (mnemonic === "blr" || mnemonic === "br") {
      const callee = this.loaded.get(first);
      this.forgetScratchRegisters();
      return callee;
    }
    const moved = mnemonic === "mov" ? this.loaded.get(second) : undefined;
    if (moved === undefined) this.loaded.delete(first);
    else this.loaded.set(first, moved);
    if (mnemonic === "ldp") this.loaded.delete(second);
    return undefined;
  }

  private forgetScratchRegisters(): void {
    for (const register of this.loaded.keys()) {
      if (register < FIRST_SAVED_REGISTER) this.loaded.delete(register);
    }
  }
}

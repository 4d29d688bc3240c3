// A function that asks the kernel for huge pages for the code between two symbols.

import { Output } from "../rewrite/output";
import { FIELD_SIZE, writeOperand } from "./relocations";

function hex(text: string): Buffer {
  return Buffer.from(text, "hex");
}

/** `start` and `end` are the symbols' numbers. It calls no library, so it leaves errno alone. */
export function askingForHugePages(start: number, end: number, pageSize: number): Output {
  const out = new Output();
  out.copy(hex("f30f1efa")); // endbr64
  writeOperand(out.copy(hex("488d3d")), { symbol: start, addend: 0 }); // lea ..., %rdi
  writeOperand(out.copy(hex("488d35")), { symbol: end, addend: pageSize - 1 }); // lea ..., %rsi
  out.copy(hex("4829fe")); // sub %rdi, %rsi
  out.copy(hex("4881e6")).number(-pageSize, FIELD_SIZE); // and ..., %rsi
  out.copy(hex("ba0e000000")); // mov $MADV_HUGEPAGE, %edx
  out.copy(hex("b81c000000")); // mov $SYS_madvise, %eax
  out.copy(hex("0f05")); // syscall
  out.copy(hex("c3")); // ret
  return out;
}

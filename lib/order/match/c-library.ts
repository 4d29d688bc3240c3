// What is known of the C library, whose own symbols are stripped from the copy that a link sees.

import { basename } from "node:path";

const FILE = /^(libc|libm|ld-linux[\w-]*|ld-musl[\w-]*|ld64)\.so/;

/** glibc's conventions for names that it does not export. */
const INTERNAL =
  /^(__GI_|__libc_|_IO_|_dl_|_int_|_nl_|__(w?mem|rawmem|str|stp|wc[sp])\w*_(sse|ssse|avx|evex|erms|generic|a64fx|simd|asimd)|(start_thread|_*clone3?|__restore_rt|__run_exit_handlers)$)/;

/** The families that never call a function of the program's. Any other may, as qsort does. */
const NO_CALLBACKS = new RegExp(
  "^(__GI_)?_*(libc_|int_|IO_|isoc\\d+_)?(" +
    "(m|c|re|v|aligned_)alloc|c?free|(posix_)?memalign|(w?mem|rawmem|str|stp|wc[sp]|mb)\\w+|" +
    "\\w*(printf|scanf)\\w*|f?(puts|putc|gets|getc)\\w*|(put|get)(char|line|delim)|" +
    "[fp]?(open|close|read|write|flush|seek|tell|sync)\\w*|[fl]?stat(64)?|lseek(64)?|" +
    "m(map|unmap|remap|advise|protect)(64)?|s?brk|(send|recv)\\w*|p?poll|epoll_\\w+|p?select|ioctl|" +
    "syscall|(clock_)?(nanosleep|gettime)|(pthread_(mutex|cond|rwlock|spin)|sem)_\\w+|" +
    "(a?(sin|cos|tan)h?|atan2|sincos|exp2?|log(2|10)?|pow|sqrt|fmod)[fl]?" +
    ")$",
);

/** Through these the kernel or the library enters the program, from beneath any function at all. */
const REENTRY = /restore_rt|sigreturn|signal handler|^\[unknown\]$|^0x/;

export function isCLibrary(path: string): boolean {
  return FILE.test(basename(path));
}

export function isCLibraryInternal(name: string): boolean {
  return INTERNAL.test(name);
}

/** `isBeneath`: only such functions call it, so that it is one too unless it enters the program. */
export function callsNothingOfOurs(name: string, isBeneath = false): boolean {
  return isBeneath ? !REENTRY.test(name) : NO_CALLBACKS.test(name);
}

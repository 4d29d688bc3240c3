// Node can pass only UTF-8 to a program that it starts. It writes any other byte of an argument or
// a variable as the character U+10FE00 plus that byte; see lib/support/raw-bytes.ts.
#pragma once

// Undoes that, in place, for a list that ends with NULL.
static inline void restore_raw_bytes(char **texts) {
  for (; *texts; texts++) {
    unsigned char *to = (unsigned char *)*texts;
    for (unsigned char *from = to; *from;) {
      if (from[0] == 0xf4 && from[1] == 0x8f && (from[2] | 1) == 0xbb && from[3]) {
        *to++ = (unsigned char)((from[2] & 3) << 6 | (from[3] & 0x3f));
        from += 4;
      } else {
        *to++ = *from++;
      }
    }
    *to = '\0';
  }
}

// Rewrites slots of a loaded library's global offset table, found through its own relocations.

#include "imports.h"

#include <dlfcn.h>
#include <link.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#if defined(__x86_64__)
#define IS_IMPORT(type) ((type) == R_X86_64_JUMP_SLOT || (type) == R_X86_64_GLOB_DAT)
#elif defined(__aarch64__)
#define IS_IMPORT(type) ((type) == R_AARCH64_JUMP_SLOT || (type) == R_AARCH64_GLOB_DAT)
#else
// Nothing is redirected, so the child host serves.
#define IS_IMPORT(type) ((void)(type), false)
#endif

static uintptr_t dynamic_value(const struct link_map *map, long tag) {
  for (const ElfW(Dyn) *entry = map->l_ld; entry->d_tag != DT_NULL; entry++)
    if (entry->d_tag == tag) return entry->d_un.d_val;
  return 0;
}

// glibc relocates these addresses in place; musl does not.
static const void *dynamic_address(const struct link_map *map, long tag) {
  uintptr_t value = dynamic_value(map, tag);
  return (const void *)(value < map->l_addr ? value + map->l_addr : value);
}

// The page stays writable: it may also hold the library's variables.
static bool store(uintptr_t slot, const void *address) {
  uintptr_t page = (uintptr_t)sysconf(_SC_PAGESIZE);
  if (mprotect((void *)(slot & -page), page, PROT_READ | PROT_WRITE) != 0) return false;
  *(const void **)slot = address;
  return true;
}

// Returns how many slots were rewritten, or -1.
static long redirect_table(const struct link_map *map, long table_tag, long size_tag,
                           const struct substitute *substitutes) {
  const Elf64_Sym *symbols = dynamic_address(map, DT_SYMTAB);
  const char *names = dynamic_address(map, DT_STRTAB);
  const Elf64_Rela *table = dynamic_address(map, table_tag);
  long rewritten = 0;
  for (size_t i = 0, count = dynamic_value(map, size_tag) / sizeof *table; i < count; i++) {
    if (!IS_IMPORT(ELF64_R_TYPE(table[i].r_info))) continue;
    const char *name = names + symbols[ELF64_R_SYM(table[i].r_info)].st_name;
    for (const struct substitute *each = substitutes; each->name; each++) {
      if (strcmp(name, each->name) != 0) continue;
      if (!store(map->l_addr + table[i].r_offset, each->address)) return -1;
      rewritten++;
    }
  }
  return rewritten;
}

bool redirect_imports(void *library, const struct substitute *substitutes) {
  struct link_map *map;
  if (dlinfo(library, RTLD_DI_LINKMAP, &map) != 0) return false;
  long functions = redirect_table(map, DT_JMPREL, DT_PLTRELSZ, substitutes);
  long others = redirect_table(map, DT_RELA, DT_RELASZ, substitutes);
  return functions >= 0 && others >= 0 && functions + others > 0;
}

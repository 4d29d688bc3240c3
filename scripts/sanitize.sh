#!/usr/bin/env bash
# `npm run sanitize -- [VITEST ARGUMENTS]`: runs the link tests on a copy of the package whose shim and
# addon are built with ASan and UBSan. The package must have been built.
set -euo pipefail
cd "$(dirname "$0")/.."
root=$PWD

copy=$(mktemp -d)
trap 'rm -rf "$copy"' EXIT
git ls-files -zco --exclude-standard | tar -c --null --ignore-failed-read -T - dist | tar -xC "$copy"
ln -s "$root/node_modules" "$root/.libnode" "$copy"
cd "$copy"

flags="-fsanitize=address,undefined -fno-sanitize-recover=all"
CFLAGS="$flags -g" CXXFLAGS="$flags -g" LDFLAGS=$flags scripts/build.sh addon shim >build.log
nm -D tsreorder.so | grep __asan_init >/dev/null

# ASan's runtime must be the first library in its process, so the linkers are started with it.
runtime="$(gcc -print-file-name=libasan.so) $(g++ -print-file-name=libstdc++.so)"
mkdir bin reports
for linker in /usr/bin/ld.{gold,bfd} /usr/bin/*-linux-gnu-ld.{gold,bfd}; do
  printf '#!/bin/sh\nLD_PRELOAD="%s" exec %s "$@"\n' "$runtime" "$linker" >"bin/${linker##*/}"
done
chmod +x bin/*
export PATH=$copy/bin:$root/node_modules/.bin:$PATH COMPILER_PATH=$copy/bin
# Linkers leave their memory to the end of the process, and Node has its own use for these signals.
export ASAN_OPTIONS=log_path=$copy/reports/asan:detect_leaks=0:alloc_dealloc_mismatch=0:new_delete_type_mismatch=0:handle_segv=0
export UBSAN_OPTIONS=log_path=$copy/reports/ubsan:print_stacktrace=1

# These cannot have ASan: mold brings its own allocator, one test plays the linker itself, and one
# limits the address space.
(($#)) || set -- test/link/plugin test/linker/api
status=0
vitest run --testNamePattern '^(?!.*(mold|does not know|ulimit -v))' "$@" || status=$?
if compgen -G 'reports/*' >/dev/null; then
  cat reports/* >&2
  status=1
fi
exit "$status"

#!/usr/bin/env bash
# Lints and format-checks all code, and type-checks the source. With --write, fixes what it can.
set -euo pipefail
cd "$(dirname "$0")/.."
PATH=$PWD/node_modules/.bin:$PATH

mapfile -t native < <(git ls-files -co --exclude-standard '*.c' '*.cc' '*.h')
mapfile -t shell < <(git ls-files -co --exclude-standard '*.sh' .ci/run)
if [[ ${1-} == --write ]]; then
  clang-format-19 -i "${native[@]}" </dev/null
  biome check --write --error-on-warnings
else
  clang-format-19 --dry-run --Werror "${native[@]}" </dev/null
  biome ci --error-on-warnings
fi
# Each of the recorder's folders includes only those before it here.
above=(process emulator sampling tracing)
while ((${#above[@]} > 1)); do
  folder=native/recorder/${above[0]}
  above=("${above[@]:1}")
  if grep -rnE "#include \"(\.\./|($(IFS='|' && echo "${above[*]}"))/)" "$folder"; then
    echo "lint.sh: $folder includes a folder above it; see native/recorder/main.cc" >&2
    exit 1
  fi
done
shellcheck "${shell[@]}"
tsc -p tsconfig.json

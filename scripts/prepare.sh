#!/usr/bin/env bash
# Takes a fresh clone on a fresh machine to where `demo`, `test`, `quick` or `bench` can run: Debian
# packages (scripts/packages/NAME.txt), npm packages, the build, and, but for the demo, a libnode to embed.
set -euo pipefail
cd "$(dirname "$0")/.."

missing=()
while read -r package; do
  status=$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null || true)
  [[ $status == installed ]] || missing+=("$package")
done < <(grep -hvE '^(#|$)' scripts/packages/build.txt "scripts/packages/$1.txt")

if ((${#missing[@]})); then
  as_root=()
  ((EUID == 0)) || as_root=(sudo)
  if command -v apt-get >/dev/null && { ((EUID == 0)) || command -v sudo >/dev/null; }; then
    echo "Installing Debian packages: ${missing[*]}"
    "${as_root[@]}" apt-get update -qq || echo "Some package lists are out of date; going on" >&2
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
      apt-get install -qq -y --no-install-recommends "${missing[@]}" >/dev/null
  else
    echo "Cannot install packages here. Install these, or their equivalents: ${missing[*]}" >&2
  fi
fi

if [[ ! node_modules/.package-lock.json -nt package-lock.json ]]; then
  echo "Installing npm packages"
  npm ci --ignore-scripts --loglevel=error
fi

if [[ $1 == test ]]; then
  npx tsx scripts/new-binutils.ts
  # The newest Node that the tests try.
  [[ -x .cache/node/node_modules/node/bin/node ]] ||
    npm install --prefix .cache/node --no-audit --no-fund --loglevel=error node@26
fi

echo "Building"
parts=()
# The addon is always built from scratch, and seldom changes.
if [[ $1 != test && $(echo prebuilds/*/*.node) -nt native/addon/addon.cc ]]; then parts=(ts native); fi
npm run --silent build -- "${parts[@]}"
[[ $1 == demo ]] || node dist/cli/main.js setup || echo "Going on with Node as a child process" >&2

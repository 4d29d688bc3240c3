#!/usr/bin/env bash
# Builds the package. Arguments pick parts: ts, addon, native (or of that, only shim).
set -euo pipefail
cd "$(dirname "$0")/.."
PATH=$PWD/node_modules/.bin:$PATH

export TSREORDER_WERROR=1

(($#)) || set -- ts addon native
for part; do
  case $part in
    ts)
      rm -rf dist
      tsc -p tsconfig.build.json
      for entry in host front; do
        esbuild "dist/link/$entry/main.js" --bundle --format=cjs --platform=node --target=node18 --packages=external \
          --minify-whitespace --minify-syntax --external:./script --log-level=error "--outfile=dist/link/$entry/bundle.js"
      done
      node dist/tools/setup/code-cache.js
      chmod +x dist/cli/main.js
      ;;
    addon)
      # Through npm, which brings node-gyp.
      npm exec -c "prebuildify --napi --strip --quiet --target $(node -p process.versions.node)"
      ;;
    native)
      cmake-js build --out .cache/cmake --log-level error
      ;;
    shim)
      cmake-js build --out .cache/cmake --log-level error --target shim
      ;;
    *)
      echo "build.sh: unknown part '$part'; choose from ts, addon, native, shim" >&2
      exit 2
      ;;
  esac
done

#!/bin/sh
# Copied under the name of each linker.
exec "${0%/*}/tsreorder-ld" "${0##*/}" "$@"

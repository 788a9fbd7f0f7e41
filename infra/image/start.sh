#!/bin/sh
# Runs the container's command. Numba reads only a cache that it can also write, and the image may
# be read-only, so the compiled kernels are copied first. Those of an older image must not stay.
set -eu

compiled="$(dirname "$0")/kernels"
if [ -d "$compiled" ]; then
    export NUMBA_CACHE_DIR="${TMPDIR:-/tmp}/headrace-kernels"
    rm -rf "$NUMBA_CACHE_DIR"
    cp -R "$compiled" "$NUMBA_CACHE_DIR"
fi
exec "$@"

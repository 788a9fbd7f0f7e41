#!/bin/sh
# Runs the container's command. Numba reads only a cache that it can also write, and the image may
# be read-only, so the compiled kernels are copied first.
set -eu

compiled="$(dirname "$0")/kernels"
if [ -d "$compiled" ] && [ ! -e "$NUMBA_CACHE_DIR" ]; then
    cp -R "$compiled" "$NUMBA_CACHE_DIR"
fi
exec "$@"

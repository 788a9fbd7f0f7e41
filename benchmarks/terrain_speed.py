"""Terrain beside its peers: python -m benchmarks.terrain_speed [SIDE ...]"""

import shutil
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import headrace
from benchmarks.dems import GAUGES, Landscape
from benchmarks.terrain_peers import PEERS, Dem, Headrace
from benchmarks.timing import best_seconds, print_table

SIDES = (4000, 8000)
# A quick run feels the machine's noise more, so ours are repeated; a peer's long one is not.
REPEATS = 3
_TOLERANCE_M = 1e-3


def correct_peers(z: Dem) -> list[str]:
    """Those whose fill equals ours. It must equal topotoolbox's, which is exact."""
    ours = Headrace().fill(z)
    gaps = {name: float(np.abs(peer.fill(z) - ours).max()) for name, peer in PEERS.items()}
    if gaps["topotoolbox"]:
        sys.exit(f"Our fill differs from topotoolbox's by up to {gaps['topotoolbox']} m.")
    for name, gap in gaps.items():
        if gap > _TOLERANCE_M:
            print(f"The fill of {name} is off by up to {gap:g} m, so it is not timed.")
    return [name for name, gap in gaps.items() if gap <= _TOLERANCE_M]


def process_seconds(landscape: Landscape) -> tuple[float, float]:
    """The whole `terrain` process from Zarr to Zarr, and `site-screening` on its result."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        landscape.write_zarr(str(folder / "dem.zarr"))
        (folder / "gauges.csv").write_text(GAUGES)
        terrain, screening = [], []
        for _ in range(REPEATS):
            options = {"dem": folder / "dem.zarr", "catalog": folder / "catalog"}
            terrain.append(best_seconds(partial(headrace.terrain, **options)))
            options["gauges"] = folder / "gauges.csv"
            screening.append(best_seconds(partial(headrace.site_screening, **options)))
            shutil.rmtree(folder / "catalog")
    return min(terrain), min(screening)


def measure(landscape: Landscape) -> list[str]:
    z = landscape.in_memory()
    correct = correct_peers(z)

    def rate(seconds: float) -> float:
        return z.size / seconds / 1e6

    peers = {name: rate(best_seconds(partial(PEERS[name].drain, z))) for name in correct}
    ours = rate(best_seconds(partial(Headrace().drain, z), REPEATS))
    terrain_s, screening_s = process_seconds(landscape)
    fastest = max(peers.values())
    return [
        f"{landscape.side}² {landscape.dtype}",
        *(f"{peers[name]:.2f}" if name in peers else "wrong fill" for name in PEERS),
        f"{ours:.1f} ({ours / fastest:.1f}×)",
        f"{rate(terrain_s):.1f} ({rate(terrain_s) / fastest:.1f}×)",
        f"{screening_s:.1f} s / {terrain_s:.1f} s",
    ]


def main(sides: list[int]) -> None:
    dtypes = ("float32", "int16")
    for dtype in dtypes:  # Compiles and loads everything, for the peers too.
        for engine in (Headrace(), *PEERS.values()):
            engine.drain(Landscape(1100, dtype).in_memory())
    rows = [measure(Landscape(side, dtype)) for side in sides for dtype in dtypes]
    print("Million cells a second, and the ratio to the fastest correct peer:\n")
    print_table(["DEM", *PEERS, "Headrace in memory", "Whole process", "Screening / terrain"], rows)


if __name__ == "__main__":
    main([int(side) for side in sys.argv[1:]] or list(SIDES))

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
from benchmarks.timing import print_table, seconds_of

SIDES = (4000, 8000)
_LONG_RUN_CELLS = 30e6  # A shorter run feels the machine's noise more, and is repeated.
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


def process_seconds(folder: Path) -> dict[str, float]:
    """The whole `terrain` process from Zarr to Zarr, and `site-screening` on its result."""
    options = {"dem": folder / "dem.zarr", "catalog": folder / "catalog"}
    seconds = {"terrain": seconds_of(partial(headrace.terrain, **options))}
    options["gauges"] = folder / "gauges.csv"
    seconds["screening"] = seconds_of(partial(headrace.site_screening, **options))
    shutil.rmtree(folder / "catalog")
    return seconds


def measure(landscape: Landscape) -> list[str]:
    z = landscape.in_memory()
    correct = correct_peers(z)
    engines = {"ours": Headrace(), **{name: PEERS[name] for name in correct}}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        landscape.write_zarr(str(folder / "dem.zarr"))
        (folder / "gauges.csv").write_text(GAUGES)
        # All take turns, so that a slow minute of the machine is not one engine's alone.
        rounds = [
            {name: seconds_of(partial(engine.drain, z)) for name, engine in engines.items()}
            | process_seconds(folder)
            for _ in range(3 if z.size < _LONG_RUN_CELLS else 1)
        ]
    best = {name: min(times[name] for times in rounds) for name in rounds[0]}

    def rate(seconds: float) -> float:
        return z.size / seconds / 1e6

    peers = {name: rate(best[name]) for name in correct}
    ours, terrain_s, screening_s = rate(best["ours"]), best["terrain"], best["screening"]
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

"""GR4J (Perrin, Michel and Andréassian 2003), for many runs at once.

A step waits on the one before it, so runs advance side by side in lanes, in loops that have no
calls and that the compiler turns into vector instructions.
"""

import math

import numpy as np

from headrace_kernels.arrays import Floats, Indices
from headrace_kernels.jit import kernel

LANES = 32
STORED_SHARE = 0.9  # of the effective rain, which passes the routing store
_SLACK = 32  # steps for which a queue is followed along its array before it is moved back
_PERCOLATION = (4 / 9) ** 4


@kernel
def tanh_as_fraction(x: float) -> tuple[float, float]:
    """Numerator and denominator of tanh(x), x >= 0: a Padé form at x / 8, doubled three times."""
    x = min(x, 13.0) * 0.125
    square = x * x
    top = x * (34459425 + square * (4729725 + square * (135135 + square * (990 + square))))
    bottom = 34459425 + square * (16216200 + square * (945945 + square * (13860 + square * 45)))
    top, bottom = 2 * top * bottom, top * top + bottom * bottom
    top, bottom = 2 * top * bottom, top * top + bottom * bottom
    return 2 * top * bottom, top * top + bottom * bottom


@kernel
def _drained(store: float, fullness: float, rate: float) -> float:
    """What is left after a step of outflow that grows with the fifth power of the store."""
    square = fullness * fullness
    return store / math.sqrt(math.sqrt(1 + rate * square * square))


@kernel
def _arrived(time: float, is_direct: bool) -> float:
    """The S-curves of the two unit hydrographs, with time in units of X4."""
    if not is_direct:
        return float(min(time, 1.0) ** 2.5)
    return float(0.5 * time**2.5 if time < 1 else 1 - 0.5 * max(2 - time, 0.0) ** 2.5)


@kernel
def _load_queue(pending: Floats, base_steps: Floats, is_direct: bool) -> tuple[Floats, Floats]:
    """A queue and its ordinates as [steps ahead, lanes], no longer than these lanes need."""
    lanes = len(base_steps)
    length = math.ceil(base_steps.max() * (2 if is_direct else 1))
    for lane in range(lanes):
        for ahead in range(length - 1, pending.shape[1]):
            if pending[lane, ahead] != 0:
                length = max(length, ahead + 2)
    queue, ordinates = np.zeros((length + _SLACK, lanes)), np.empty((length, lanes))
    share = 1 - STORED_SHARE if is_direct else STORED_SHARE
    for lane in range(lanes):
        before = 0.0
        for ahead in range(length):
            arrived = _arrived((ahead + 1) / base_steps[lane], is_direct)
            ordinates[ahead, lane] = share * (arrived - before)
            if ahead + 1 < length:
                queue[ahead, lane] = pending[lane, ahead]
            before = arrived
    return queue, ordinates


@kernel
def _rewind(queue: Floats) -> None:
    for ahead in range(len(queue) - _SLACK):
        for lane in range(queue.shape[1]):
            queue[ahead, lane] = queue[ahead + _SLACK, lane]
    queue[len(queue) - _SLACK :] = 0


@kernel
def _run_lanes(
    water: Floats,
    pet: Floats,
    series: Indices,
    values: Floats,
    step_days: float,
    canopy_mm: float,
    stores: Floats,
    to_store: Floats,
    direct: Floats,
    totals: Floats,
) -> None:
    lanes, steps = water.shape
    x1, x2, x3 = values[:, 0].copy(), values[:, 1] * step_days, values[:, 2].copy()
    per_x1, per_x3 = 1 / x1, 1 / x3
    production, routing = stores[:, 0].copy(), stores[:, 1].copy()
    canopy = stores[:, 2].copy()
    # Row `now` of a queue holds what leaves it in this step.
    slow, slow_ordinates = _load_queue(to_store, values[:, 3] / step_days, False)
    fast, fast_ordinates = _load_queue(direct, values[:, 3] / step_days, True)
    rain, demand, passing = np.empty(lanes), np.empty(lanes), np.empty(lanes)
    evaporated, gained = np.zeros(lanes), np.zeros(lanes)

    now = 0
    for step in range(steps):
        if now == _SLACK:
            _rewind(slow)
            _rewind(fast)
            now = 0
        for lane in range(lanes):
            rain[lane], demand[lane] = water[lane, step], pet[series[lane], step]
        for lane in range(lanes):
            spare = canopy[lane] + rain[lane] - demand[lane]
            canopy[lane] = min(max(spare, 0.0), canopy_mm)
            net, fullness = spare - canopy[lane], production[lane] * per_x1[lane]
            top, bottom = tanh_as_fraction(abs(net) * per_x1[lane])
            is_wet = net > 0
            room = (1 - fullness * fullness) if is_wet else fullness * (fullness - 2)
            damping = fullness if is_wet else 1 - fullness
            change = x1[lane] * room * top / (bottom + damping * top)
            store = max(production[lane] + change, 0.0)
            left = _drained(store, store * per_x1[lane], _PERCOLATION * step_days)
            evaporated[lane] += demand[lane] + (0.0 if is_wet else net - change)
            passing[lane] = store - left + (max(net - change, 0.0) if is_wet else 0.0)
            production[lane] = left
        for ahead in range(len(slow_ordinates)):
            for lane in range(lanes):
                slow[now + ahead, lane] += slow_ordinates[ahead, lane] * passing[lane]
        for ahead in range(len(fast_ordinates)):
            for lane in range(lanes):
                fast[now + ahead, lane] += fast_ordinates[ahead, lane] * passing[lane]
        for lane in range(lanes):
            fullness = routing[lane] * per_x3[lane]
            exchange = x2[lane] * fullness * fullness * fullness * math.sqrt(fullness)
            filled = routing[lane] + slow[now, lane]
            store, quick = max(filled + exchange, 0.0), max(fast[now, lane] + exchange, 0.0)
            gained[lane] += store - filled + quick - fast[now, lane]
            routing[lane] = _drained(store, store * per_x3[lane], step_days)
            passing[lane] = store - routing[lane] + quick
        for lane in range(lanes):
            water[lane, step] = passing[lane]
        now += 1

    for lane in range(lanes):
        stores[lane, 0], stores[lane, 1] = production[lane], routing[lane]
        stores[lane, 2] = canopy[lane]
        totals[lane, 0], totals[lane, 1] = evaporated[lane], -gained[lane]
        for ahead in range(len(slow_ordinates) - 1):
            to_store[lane, ahead] = slow[now + ahead, lane]
        for ahead in range(len(fast_ordinates) - 1):
            direct[lane, ahead] = fast[now + ahead, lane]


@kernel
def run_gr4j(
    water: Floats,
    pet: Floats,
    series: Indices,
    values: Floats,
    step_days: float,
    canopy_mm: float,
    stores: Floats,
    to_store: Floats,
    direct: Floats,
) -> Floats:
    """Turn `water` [runs, steps] into runoff in place, and return evaporation and loss [runs, 2].

    `series` is each run's row of `pet`, and `values` its X1 to X4 in mm and days. The state is
    advanced in place: `stores` [runs, 3] holds production, routing and canopy, and the two queues
    [runs, steps ahead] must span X4 and twice X4. The published model has a `canopy_mm` of 0.
    """
    totals = np.empty((len(water), 2))
    for first in range(0, len(water), LANES):
        runs = slice(first, first + LANES)
        _run_lanes(
            water[runs],
            pet,
            series[runs],
            values[runs],
            step_days,
            canopy_mm,
            stores[runs],
            to_store[runs],
            direct[runs],
            totals[runs],
        )
    return totals

"""Muskingum routing down a tree of links, in the store form that `cells` explains."""

import numpy as np
from numpy import uint64 as unsigned

from headrace_kernels.arrays import Floats, Indices
from headrace_kernels.jit import kernel
from headrace_kernels.network.tree import OUTLET
from headrace_kernels.routing.outlets import NONE, Controls, control


@kernel
def route_muskingum(
    flow: Floats,
    store: Floats,
    downstream: Indices,
    cells: Indices,
    lag: Indices,
    shares: Floats,
    controls: Controls,
    totals: Floats,
) -> None:
    """Turn `flow` from each outlet's own runoff into its whole flow. Headwaters come first.

    `flow` is [sets, outlets, steps, members] and `store` [sets, slots, members], both contiguous.
    `cells` and `lag` are [sets or 1, outlets], and `shares` adds an axis of 4: of the inflow, the
    shares passed and kept; of the store, those released and kept.
    """
    sets, outlets, steps, members = flow.shape
    # Flat arrays and unsigned offsets: making a view costs as much as routing a day of hours.
    flows, stores, width, size = (
        flow.reshape(-1),
        store.reshape(-1),
        unsigned(members),
        unsigned(steps * members),
    )
    line = np.empty((lag.max() + steps) * members, flow.dtype)  # a lag's flows, then the cells'
    # In float64 the steps go one by one, so that where a run is cut does not change its rounding.
    fours = steps // 4 if flow.itemsize == 4 else 0
    for row in range(sets):
        plan, slot = min(row, len(cells) - 1), unsigned(row * store.shape[1] * members)
        for outlet in range(outlets):
            if controls.row[outlet] != NONE:
                control(flow[row, outlet], controls, outlet, totals[row])
            if downstream[outlet] == OUTLET:
                continue
            here, below = (
                unsigned(row * outlets + outlet) * size,
                unsigned(row * outlets + downstream[outlet]) * size,
            )
            waiting = unsigned(lag[plan, outlet]) * width
            passed, entering = shares[plan, outlet, 0], shares[plan, outlet, 1]
            released, staying = shares[plan, outlet, 2], shares[plan, outlet, 3]
            for index in range(size):
                line[waiting + index] = flows[here + index]
            for _ in range(cells[plan, outlet]):
                if members == 1:  # the store stays in a register
                    held, first = stores[slot], waiting
                    # A step waits on the one before it. Reaching the store two and four steps on
                    # directly shortens that chain, which is what limits the speed.
                    twice = staying * staying
                    for _ in range(fours):
                        one, two = line[first], line[first + unsigned(1)]
                        three, four = line[first + unsigned(2)], line[first + unsigned(3)]
                        early = entering * two + staying * (entering * one)
                        late = entering * four + staying * (entering * three)
                        halfway = early + twice * held
                        second = entering * one + staying * held
                        fourth = entering * three + staying * halfway
                        line[first] = passed * one + released * held
                        line[first + unsigned(1)] = passed * two + released * second
                        line[first + unsigned(2)] = passed * three + released * halfway
                        line[first + unsigned(3)] = passed * four + released * fourth
                        held = (late + twice * early) + (twice * twice) * held
                        first += unsigned(4)
                    for index in range(first, waiting + size):
                        arriving = line[index]
                        line[index] = passed * arriving + released * held
                        held = entering * arriving + staying * held
                    stores[slot] = held
                else:
                    for step in range(steps):
                        first = waiting + unsigned(step) * width
                        for member in range(width):
                            arriving, held = line[first + member], stores[slot + member]
                            line[first + member] = passed * arriving + released * held
                            stores[slot + member] = entering * arriving + staying * held
                slot += width
            for index in range(waiting):
                line[index] = stores[slot + index]
            for index in range(waiting):
                stores[slot + index] = line[size + index]
            slot += waiting
            for index in range(size):
                flows[below + index] += line[index]

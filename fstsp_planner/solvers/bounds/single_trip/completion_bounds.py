"""Completion bounds: the cheapest relaxed paths to the depot, less each arc's `reward`.

    completion[aboard, state] = min over arcs (node, head) of
        cost(arc, aboard) - reward[arc] + completion[aboard - units[head], next state]

A table has a row for each load and a column for each state. The depot's state is column 0.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fstsp_planner.jit import inline_kernel, leaf_kernel, plain_int
from fstsp_planner.solvers.bounds.single_trip.network import Network
from fstsp_planner.solvers.bounds.single_trip.ng_memory import Memory, next_state
from fstsp_planner.world.geometry import Floats, Ints

Path = NDArray[np.uint8]  # The stops in order, then the depot.


class Tables(NamedTuple):
    """The relaxed problem at one set of prices."""

    network: Network
    memory: Memory
    reward: Floats  # By arc.
    completion: Floats


class CompletionBound(NamedTuple):
    """The tables and prices that give a lower bound on the rest of a trip."""

    tables: Tables
    stop_prices: Floats
    cut_prices: Floats
    cut_stops: Ints  # By cut, a bit for each stop.
    cut_prices_by_stop: Floats  # Summed over the cuts that hold the stop.
    overdue: Ints  # By units aboard, the stops that can no longer be reached, as bits.


def as_bits(rows: NDArray[np.bool_]) -> Ints:
    """Each row of flags as 64-bit words."""
    padded = np.zeros((len(rows), (rows.shape[1] + 63) // 64 * 64), np.bool_)
    padded[:, : rows.shape[1]] = rows
    return np.packbits(padded, axis=1, bitorder="little").view("<i8")


@leaf_kernel
def fill_completions(tables: Tables, span: tuple[int, int]) -> None:
    """Fill a range of rows; those below must be done. A node with no entries is skipped."""
    network, memory, reward, completion = tables
    nodes = len(network.units)
    first_state, successor = memory.first_state, memory.successor
    for aboard in range(span[0], span[1]):
        for tail in range(nodes):
            row = aboard * nodes + tail
            if network.start[row] == network.start[row + 1]:
                continue
            cells = completion[aboard, first_state[tail] : first_state[tail + 1]]
            states = np.uint64(len(cells))  # Unsigned indices spare numba's wraparound check.
            for state in range(states):
                cells[state] = math.inf
            shared = worst = math.inf
            for entry in range(np.uint64(network.start[row]), np.uint64(network.start[row + 1])):
                head = network.head[entry]
                step = network.cost[entry] - reward[tail, head]
                onward = completion[np.uint64(aboard - network.units[head])]
                first = memory.first_successor[tail, head]
                if first < 0:
                    shared = min(shared, step + onward[np.uint64(~first)])
                elif step + onward[np.uint64(first_state[head])] < min(shared, worst):
                    worst = -math.inf
                    for state in range(states):
                        value = step + onward[successor[np.uint64(first) + state]]
                        value = min(value, cells[state])
                        cells[state] = value
                        worst = max(worst, value)
            for state in range(states):
                cells[state] = min(cells[state], shared)


@leaf_kernel
def fix_entries(
    tables: Tables, span: tuple[int, int], outward: Floats, cutoff: float, kept: NDArray[np.bool_]
) -> None:
    """Fill `outward`, the cheapest paths from the depot, and mark the entries that are `kept`.

    This is reduced-cost fixing: an entry is kept if some trip through it is below the cutoff.
    """
    network, memory, reward, completion = tables
    nodes = len(network.units)
    for aboard in range(span[1] - 1, span[0] - 1, -1):
        for tail in range(nodes):
            first, end = memory.first_state[tail], memory.first_state[tail + 1]
            row = aboard * nodes + tail
            for state in range(first, end if network.start[row] < network.start[row + 1] else 0):
                so_far = outward[aboard, state]
                if so_far == math.inf:
                    continue
                for entry in range(network.start[row], network.start[row + 1]):
                    head = plain_int(network.head[entry])
                    after = aboard - network.units[head]
                    arrival = so_far + network.cost[entry] - reward[tail, head]
                    reached = next_state(memory, tail, state, head)
                    if arrival + completion[after, reached] < cutoff:
                        kept[entry] = True
                        outward[after, reached] = min(outward[after, reached], arrival)


@inline_kernel
def _best_two(tables: Tables, aboard: int, tail: int, state: int) -> tuple[int, int, float]:
    """The best and the second best next node, and how much more the second costs."""
    network, memory, reward, completion = tables
    best = second = 0
    best_value = second_value = math.inf
    row = aboard * len(network.units) + tail
    for entry in range(network.start[row], network.start[row + 1]):
        head = plain_int(network.head[entry])
        onward = completion[aboard - network.units[head], next_state(memory, tail, state, head)]
        value = network.cost[entry] - reward[tail, head] + onward
        if value < best_value:
            second, second_value, best, best_value = best, best_value, head, value
        elif value < second_value:
            second, second_value = head, value
    return best, second, second_value - best_value


@leaf_kernel
def trace_path(tables: Tables, stray_at: int, path: Path, regrets: Floats) -> int:
    """Fill `path` with the best arcs, but the second best at step `stray_at`. Returns its length.

    If `stray_at` is negative, `regrets` gets the extra cost of the second best arc at each step.
    """
    aboard, tail, state, length = len(tables.completion) - 1, plain_int(0), plain_int(0), 0
    while True:
        head, second, regret = _best_two(tables, aboard, tail, state)
        if length == stray_at:
            head = second
        elif stray_at < 0:
            regrets[length] = regret
        path[length] = head
        length += 1
        if head == 0:
            return length
        state = next_state(tables.memory, tail, state, head)
        aboard, tail = aboard - tables.network.units[head], head


@leaf_kernel
def path_cost(tables: Tables, path: Path) -> float:
    """The path's cost before rewards, or infinity where the network or the memory bars it."""
    network, memory, nodes = tables.network, tables.memory, len(tables.reward)
    aboard, tail, state, cost = (len(network.start) - 1) // nodes - 1, 0, 0, 0.0
    for step in range(len(path)):
        head, row, arc_cost = plain_int(path[step]), aboard * nodes + tail, math.inf
        for entry in range(network.start[row], network.start[row + 1]):
            if network.head[entry] == head:
                arc_cost = network.cost[entry]
        state = next_state(memory, tail, state, head)
        if arc_cost == math.inf or state == memory.first_state[nodes]:
            return math.inf
        cost += arc_cost
        if head == 0:
            break
        aboard, tail = aboard - network.units[head], head
    return cost


@leaf_kernel
def set_rewards(prices: Floats, member: Ints, reward: Floats) -> None:
    """An arc earns the price of each set that it enters; `member` is by node and set."""
    nodes = len(reward)
    for tail in range(nodes):
        for head in range(nodes):
            reward[tail, head] = prices[head]
    for index in range(nodes, len(prices)):
        if prices[index] > 0.0:
            for head in range(nodes):
                if member[head, index]:
                    for tail in range(nodes):
                        reward[tail, head] += prices[index] * (1 - member[tail, index])


@leaf_kernel
def find_least_units(network: Network, least_units: Ints) -> None:
    """Set each node's value to the fewest units aboard with which an arc leads to it."""
    nodes = len(network.units)
    for row in range(len(network.start) - 2, -1, -1):
        for entry in range(network.start[row], network.start[row + 1]):
            least_units[network.head[entry]] = row // nodes

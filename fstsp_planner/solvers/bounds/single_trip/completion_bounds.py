"""Completion bounds: the cheapest relaxed ways home, where flying an arc earns its `reward`.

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


class CompletionBound(NamedTuple):
    """What bounds the rest of a trip."""

    network: Network
    memory: Memory
    completion: Floats
    stop_prices: Floats
    cut_prices: Floats
    cut_stops: Ints  # By cut, a bit for each stop.
    cut_prices_by_stop: Floats  # Summed over the cuts that hold the stop.
    overdue: Ints  # By units aboard, the stops that no entry leads to any more.


def as_bits(rows: NDArray[np.bool_]) -> Ints:
    """Each row of flags as 64-bit words."""
    padded = np.zeros((len(rows), (rows.shape[1] + 63) // 64 * 64), np.bool_)
    padded[:, : rows.shape[1]] = rows
    return np.packbits(padded, axis=1, bitorder="little").view("<i8")


@leaf_kernel
def fill_completions(
    network: Network, memory: Memory, reward: Floats, span: tuple[int, int], completion: Floats
) -> None:
    """Fill a span of rows, those below being done. Cells that no entry leaves are not touched."""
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
    network: Network,
    memory: Memory,
    reward: Floats,
    span: tuple[int, int],
    completion: Floats,
    outward: Floats,
    cutoff: float,
    cost: NDArray[np.float32],
) -> None:
    """Fill the table of ways out, from the top down, and fix arcs by their reduced costs.

    An entry's `cost` is made infinite if every trip through it reaches the cutoff.
    """
    nodes = len(network.units)
    for aboard in range(span[1] - 1, span[0] - 1, -1):
        for tail in range(nodes):
            first, end = memory.first_state[tail], memory.first_state[tail + 1]
            row = aboard * nodes + tail
            for entry in range(network.start[row], network.start[row + 1]):
                cost[entry] = math.inf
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
                        cost[entry] = network.cost[entry]
                        outward[after, reached] = min(outward[after, reached], arrival)


@inline_kernel
def _best_two(
    network: Network, memory: Memory, reward: Floats, completion: Floats, at: tuple[int, int, int]
) -> tuple[int, int, float]:
    """The best and second best heads from (aboard, node, state), and the gap between them."""
    aboard, tail, state = at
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
def trace_path(
    network: Network,
    memory: Memory,
    reward: Floats,
    completion: Floats,
    stray_at: int,
    path: Path,
    regrets: Floats,
) -> int:
    """Follow the table, but for the second best arc at one step; returns the path's length.

    With no such step, `regrets` gets what straying would cost at each.
    """
    aboard, tail, state, length = len(completion) - 1, 0, 0, 0
    while True:
        head, second, regret = _best_two(network, memory, reward, completion, (aboard, tail, state))
        if length == stray_at:
            head = second
        elif stray_at < 0:
            regrets[length] = regret
        path[length] = head
        length += 1
        if head == 0:
            return length
        state = next_state(memory, tail, state, head)
        aboard, tail = aboard - network.units[head], head


@leaf_kernel
def path_cost(network: Network, memory: Memory, path: Path) -> float:
    """The path's cost before rewards, or infinity where the network or the memory bars it."""
    nodes = len(network.units)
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
    """Lower each node's entry to the fewest units aboard at which an arc leads to it."""
    nodes = len(network.units)
    for row in range(len(network.start) - 2, -1, -1):
        for entry in range(network.start[row], network.start[row + 1]):
            least_units[network.head[entry]] = row // nodes

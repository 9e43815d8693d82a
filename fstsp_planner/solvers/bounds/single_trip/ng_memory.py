"""The ng-route memory (Baldacci, Mingozzi and Roberti), as a table of states and transitions.

A relaxed trip may visit a stop again, unless every stop in between remembers it. A state is a
node together with those of the stops it remembers that are barred at that moment.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fstsp_planner.jit import inline_kernel, leaf_kernel
from fstsp_planner.world.geometry import Ints


class Memory(NamedTuple):
    """A node's first state bars no stop. A forbidden step leads to the last state of all."""

    remembered: Ints  # By node and bit; 0 past the last.
    first_state: Ints  # By node.
    state_within: NDArray[np.int32]  # By node and mask: see `_fullest_states`.
    # By arc: where its successors start, or ~state where all the tail's states lead to one.
    first_successor: Ints
    successor: NDArray[np.uint32]


@inline_kernel
def next_state(memory: Memory, tail: int, state: int, head: int) -> int:
    first = memory.first_successor[tail, head]
    if first < 0:
        return ~first
    return int(memory.successor[first + state - memory.first_state[tail]])


def build_memory(remembered: list[list[int]], usable: NDArray[np.bool_]) -> Memory:
    """Lay out the states that the usable arcs can reach."""
    nodes, bits = len(remembered), max(1, *map(len, remembered))
    table = np.zeros((nodes, bits), np.int64)
    bit_of = np.zeros((nodes, nodes), np.int64)
    for node, stops in enumerate(remembered):
        table[node, : len(stops)] = stops
        bit_of[node, stops] = 1 << np.arange(len(stops))
    reached = np.zeros((nodes, 1 << bits), np.bool_)
    _reach_states(table, bit_of, usable, reached, np.empty(reached.size, np.int64))
    counts = reached.sum(axis=1)
    memory = Memory(
        remembered=table,
        first_state=np.concatenate(([0], np.cumsum(counts))),
        state_within=_fullest_states(reached),
        first_successor=np.full((nodes, nodes), ~int(counts.sum()), np.int64),
        successor=np.empty(int(counts @ usable.sum(axis=1)), np.uint32),
    )
    _link_states(np.ascontiguousarray(np.nonzero(reached)[1]), bit_of, usable, memory)
    return memory


@inline_kernel
def _mask_after(remembered: Ints, bit_of: Ints, tail: int, mask: int, head: int) -> int:
    after = bit_of[head, tail]
    for bit in range(remembered.shape[1]):
        if mask >> bit & 1:
            after |= bit_of[head, remembered[tail, bit]]
    return after


@leaf_kernel
def _reach_states(
    remembered: Ints,
    bit_of: Ints,
    usable: NDArray[np.bool_],
    reached: NDArray[np.bool_],
    stack: Ints,
) -> None:
    nodes = len(usable)
    for node in range(nodes):
        reached[node, 0] = True
        stack[node] = node
    waiting = nodes
    while waiting:
        waiting -= 1
        mask, tail = stack[waiting] // nodes, stack[waiting] % nodes
        for head in range(nodes):
            if usable[tail, head] and not mask & bit_of[tail, head]:
                after = _mask_after(remembered, bit_of, tail, mask, head)
                if not reached[head, after]:
                    reached[head, after] = True
                    stack[waiting] = after * nodes + head
                    waiting += 1


def _fullest_states(reached: NDArray[np.bool_]) -> NDArray[np.int32]:
    """By node and mask, the number of the largest state that is a subset of the mask."""
    masks = reached.shape[1]
    sizes = np.array([mask.bit_count() for mask in range(masks)], np.int64)
    ranked = np.where(reached, sizes << 32 | np.cumsum(reached).reshape(reached.shape) - 1, 0)
    for bit in range(masks.bit_length() - 1):
        halves = ranked.reshape(-1, 2, 1 << bit)
        np.maximum(halves[:, 0], halves[:, 1], out=halves[:, 1])
    return (ranked & 0xFFFFFFFF).astype(np.int32)


@leaf_kernel
def _link_states(masks: Ints, bit_of: Ints, usable: NDArray[np.bool_], memory: Memory) -> None:
    used = 0
    for tail in range(len(usable)):
        first, end = memory.first_state[tail], memory.first_state[tail + 1]
        for head in range(len(usable)):
            if not usable[tail, head]:
                continue
            all_alike = True
            for state in range(first, end):
                after = _mask_after(memory.remembered, bit_of, tail, masks[state], head)
                barred = masks[state] & bit_of[tail, head]
                successor = len(masks) if barred else memory.state_within[head, after]
                memory.successor[used + state - first] = successor
                all_alike &= successor == memory.successor[used]
            if all_alike:
                memory.first_successor[tail, head] = -1 - np.int64(memory.successor[used])
            else:
                memory.first_successor[tail, head] = used
                used += end - first


def remember_cycles(
    remembered: list[list[int]], paths: Iterable[tuple[float, list[int]]], most: int, new_bits: int
) -> list[list[int]]:
    """Grow the memories so that they forbid these paths' cycles, the most useful first."""
    weights: dict[tuple[int, frozenset[int]], float] = {}
    for weight, path in paths:
        last_seen: dict[int, int] = {}
        for index, stop in enumerate(path):
            if stop in last_seen:
                cycle = stop, frozenset(path[last_seen[stop] + 1 : index])
                weights[cycle] = weights.get(cycle, 0.0) + weight
            last_seen[stop] = index
    grown = [list(stops) for stops in remembered]
    for stop, between in sorted(weights, key=lambda cycle: len(cycle[1]) ** 2 / weights[cycle]):
        forgetful = [node for node in between if stop not in grown[node]]
        if len(forgetful) <= new_bits and all(len(grown[node]) < most for node in forgetful):
            new_bits -= len(forgetful)
            for node in forgetful:
                grown[node].append(stop)
    return grown

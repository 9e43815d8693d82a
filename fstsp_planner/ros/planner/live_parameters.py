"""The node's parameters: declared, checked when set, and brought back after a crash."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import combinations
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from fstsp_planner.model.errors import InputError
from fstsp_planner.operations import admission
from fstsp_planner.operations.conditions import Conditions
from fstsp_planner.ros.conditions import read_conditions
from fstsp_planner.ros.parameters import PARAMETERS
from fstsp_planner.world.site import Site


class LiveParameters:
    """`conditions` and `site` always match the node's parameters."""

    _site: Site
    _site_s: float  # When its zones were chosen.

    def __init__(self, node: Node) -> None:
        self._node = node
        self.on_change: Callable[[], None] = lambda: None
        self._lost: dict[str, Any] = {}  # Values of a crashed run that could not be set again.
        self._refusals: dict[str, str] = {}
        self.values: dict[str, Any] = {}
        for declared in PARAMETERS:
            # Dynamic typing lets 5 stand for 5.0, and an array for "X,Y".
            descriptor = ParameterDescriptor(
                description=declared.description,
                additional_constraints=declared.constraints,
                read_only=declared.read_only,
                dynamic_typing=True,
            )
            parameter = node.declare_parameter(declared.name, declared.default, descriptor)
            self.values[declared.name] = _plain(parameter.value)
        self._at_start = self.values
        self._zone_warnings: tuple[str, ...] = ()
        self._adopt(read_conditions(self.values))
        node.add_on_set_parameters_callback(self._on_set)

    @property
    def site(self) -> Site:
        """With the zones that apply now."""
        zones, now_s = self._site.zones, self._now_s()
        if zones and not self.conditions.zones_stand(self._site_s, zones.stands_until_s, now_s):
            # If the new zones are too intricate, the mission fails and says so.
            with suppress(InputError):
                self._site = self.conditions.site(now_s)
            self._site_s = now_s
        return self._site

    def _now_s(self) -> float:
        return float(self._node.get_clock().now().nanoseconds / 1e9)

    @property
    def loss(self) -> str:
        """Why no trip may start. Empty once all that a crash has lost is set again."""
        return " ".join(
            f"The parameter {name} was lost in a crash; set it again. {self._refusals[name]}"
            for name in self._lost
        )

    def memo(self) -> str:
        """What `restore` needs. It keeps what is lost, for the run after a further crash."""
        return json.dumps({"at_start": self._at_start, "now": self.values | self._lost})

    def restore(self, memo: str) -> None:
        """Repeat the changes of a run that began with the same parameters as this one."""
        try:
            run = json.loads(memo)
            defaults = {each.name: each.default for each in PARAMETERS}  # Of newer parameters.
            at_start = defaults | run["at_start"]
            now = defaults | {k: v for k, v in dict(run["now"]).items() if v is not None}
        except (ValueError, LookupError, TypeError):
            return
        if at_start != self._at_start:
            return
        self._lost = {k: now[k] for k, v in self.values.items() if now[k] != v}
        wanted = list(self._lost)
        while self._lost and any(map(self._set_again, _groups(list(self._lost)))):
            pass
        if names := ", ".join(name for name in wanted if name not in self._lost):
            self._node.get_logger().warning(f"The last run crashed; restored its {names}.")
        if self._lost:
            self._node.get_logger().error(self.loss)

    def _set_again(self, names: tuple[str, ...]) -> bool:
        try:
            changes = [Parameter(name, value=self._lost[name]) for name in names]
        except (TypeError, ValueError) as error:
            result = SetParametersResult(successful=False, reason=str(error))
        else:
            result = self._node.set_parameters_atomically(changes)
        self._refusals |= dict.fromkeys(names, result.reason)
        return bool(result.successful)

    def _on_set(self, parameters: list[Parameter]) -> SetParametersResult:
        changes = {each.name: _plain(each.value) for each in parameters if each.name in self.values}
        values = self.values | changes
        before = self.conditions, self._lost
        try:
            conditions = read_conditions(values, self.conditions, changes)
            if unset := ", ".join(name for name, value in changes.items() if value is None):
                raise InputError(f"{unset} cannot be unset.")
            self._adopt(conditions)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        self.values = values
        self._lost = {name: value for name, value in self._lost.items() if name not in changes}
        if (self.conditions, self._lost) != before:
            self.on_change()
        return SetParametersResult(successful=True)

    def _adopt(self, conditions: Conditions) -> None:
        now_s = self._now_s()
        site = conditions.site(now_s)
        admission.warm_up(site)
        for text in conditions.doubts:
            self._node.get_logger().warning(text, throttle_duration_sec=60)
        said = site.zones.warnings if site.zones else ()
        for text in () if said == self._zone_warnings else said:
            self._node.get_logger().warning(text)
        self._zone_warnings = said
        self.conditions: Conditions = conditions
        self._site, self._site_s = site, now_s


def _groups(names: list[str]) -> Iterator[tuple[str, ...]]:
    """All, all but one, then each alone: some values are valid only together."""
    for size in sorted({len(names), len(names) - 1, 1} - {0}, reverse=True):
        yield from combinations(names, size)


def _plain(value: Any) -> Any:
    """rclpy hands over arrays as lists, tuples or array.array."""
    return value if value is None or isinstance(value, str | int | float) else list(value)

"""The node's parameters: declared, checked when set, and brought back after a crash."""

from __future__ import annotations

import json
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from fstsp_planner.delivery_queue import admission
from fstsp_planner.model.errors import InputError
from fstsp_planner.model.site import Site
from fstsp_planner.ros.parameters import PARAMETERS
from fstsp_planner.ros.planner.conditions import Conditions, read_conditions


class LiveParameters:
    """`conditions` and `site` always match the node's parameters."""

    _site: Site
    _site_s: float  # When its zones were chosen.

    def __init__(self, node: Node, on_change: Callable[[], None]) -> None:
        self._node, self._on_change = node, on_change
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

    def memo(self) -> str:
        """What `restore` needs."""
        return json.dumps({"at_start": self._at_start, "now": self.values})

    def restore(self, memo: str) -> None:
        """Repeat the changes of a run that began with the same parameters as this one."""
        try:
            run = json.loads(memo)
            defaults = {each.name: each.default for each in PARAMETERS}  # Of newer parameters.
            at_start, now = defaults | run["at_start"], defaults | run["now"]
            changes = [
                Parameter(name, value=now[name])
                for name, value in self._at_start.items()
                if at_start == self._at_start and now[name] != value
            ]
        except (ValueError, LookupError, TypeError):
            return
        if not changes:
            return
        names = ", ".join(change.name for change in changes)
        result = self._node.set_parameters_atomically(changes)
        if result.successful:
            self._node.get_logger().warning(f"The last run crashed; restored its {names}.")
        else:
            self._node.get_logger().error(f"The last run's {names} is lost: {result.reason}")

    def _on_set(self, parameters: list[Parameter]) -> SetParametersResult:
        changes = {each.name: _plain(each.value) for each in parameters if each.name in self.values}
        values = self.values | changes
        before = self.conditions
        try:
            self._adopt(read_conditions(values, before, changes))
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        self.values = values
        if self.conditions != before:
            self._on_change()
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


def _plain(value: Any) -> Any:
    """rclpy hands over arrays as lists, tuples or array.array."""
    return value if value is None or isinstance(value, str | int | float) else list(value)

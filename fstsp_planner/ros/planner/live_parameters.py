"""The node's parameters: declared, checked when set, and brought back after a crash."""

from __future__ import annotations

import json
from collections.abc import Callable
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from fstsp_planner.delivery_queue import admission
from fstsp_planner.model.errors import InputError
from fstsp_planner.ros.parameters import PARAMETERS
from fstsp_planner.ros.planner.conditions import Conditions, read_conditions


class LiveParameters:
    """`conditions` and `site` always match the node's parameters."""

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
        self._adopt(read_conditions(self.values))
        node.add_on_set_parameters_callback(self._on_set)

    def memo(self) -> str:
        """What `restore` needs."""
        return json.dumps({"at_start": self._at_start, "now": self.values})

    def restore(self, memo: str) -> None:
        """Repeat the changes of a run that began with the same parameters as this one."""
        try:
            run = json.loads(memo)
            changes = [
                Parameter(name, value=run["now"][name])
                for name, value in self._at_start.items()
                if run["at_start"] == self._at_start and run["now"][name] != value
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
        site = conditions.site()
        admission.warm_up(site)
        for text in conditions.doubts:
            self._node.get_logger().warning(text, throttle_duration_sec=60)
        self.conditions: Conditions = conditions
        self.site = site


def _plain(value: Any) -> Any:
    """rclpy hands over arrays as lists, tuples or array.array."""
    return value if value is None or isinstance(value, str | int | float) else list(value)

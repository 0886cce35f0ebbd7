"""The settings as ROS parameters."""

from __future__ import annotations

import difflib
from array import array
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict

from rcl_interfaces.msg import (
    FloatingPointRange,
    IntegerRange,
    ParameterDescriptor,
    SetParametersResult,
)
from rclpy.node import Node
from rclpy.parameter import Parameter

from prs_node.errors import PrsError, quoted
from prs_node.ros.compat import watch_parameters
from prs_node.settings import NodeSettings, Rule, rules

_RULES = rules(NodeSettings)


class Parameters:
    """Declares every setting, refuses bad values with the reason, and reports good changes."""

    def __init__(self, node: Node, on_change: Callable[[NodeSettings], None]) -> None:
        given = {name: each.value for name, each in node._parameter_overrides.items()}
        self.settings = NodeSettings.of(
            {name: _meant(name, given[name]) for name in given if name in _RULES}
        )
        for name in given.keys() - _RULES.keys():
            # Only near misses: a wildcard parameter file may hold other nodes' parameters.
            if close := difflib.get_close_matches(name, _RULES, n=1, cutoff=0.8):
                node.get_logger().warning(f"Unknown parameter {quoted(name)}; is it {close[0]}?")
        for name, value in asdict(self.settings).items():
            node.declare_parameter(name, value, _describe(_RULES[name]), ignore_override=True)
        self._on_change = on_change
        watch_parameters(node, self._convert, self._check, self._apply)

    def _with(self, parameters: list[Parameter]) -> NodeSettings:
        changes = {
            each.name: _meant(each.name, each.value) for each in parameters if each.name in _RULES
        }
        return NodeSettings.of({**asdict(self.settings), **changes})

    def _convert(self, parameters: list[Parameter]) -> list[Parameter]:
        """Store `rate: 10` as 10.0."""
        try:
            values = asdict(self._with(parameters))
        except PrsError:
            return parameters
        return [
            Parameter(each.name, value=values[each.name]) if each.name in values else each
            for each in parameters
        ]

    def _check(self, parameters: list[Parameter]) -> SetParametersResult:
        try:
            self._with(parameters)
        except PrsError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _apply(self, parameters: list[Parameter]) -> None:
        before, self.settings = self.settings, self._with(parameters)
        if self.settings != before:
            self._on_change(self.settings)


def _meant(name: str, value: object) -> object:
    """YAML 1.1 takes `1e-2` for text, and an origin may be written as a list."""
    if name == "origin" and isinstance(value, list | array):
        return ",".join(map(str, value))
    if isinstance(value, str) and type(_RULES[name].default) in (int, float):
        with suppress(ValueError):
            return int(value) if value.isdecimal() else float(value)
    return value


def _describe(rule: Rule) -> ParameterDescriptor:
    descriptor = ParameterDescriptor(
        description=rule.help, additional_constraints=rule.valid, dynamic_typing=True
    )
    if type(rule.default) is int:
        descriptor.integer_range = [IntegerRange(from_value=rule.low, to_value=rule.high, step=1)]
    elif type(rule.default) is float:
        limits = FloatingPointRange(from_value=float(rule.low), to_value=float(rule.high))
        descriptor.floating_point_range = [limits]
    return descriptor

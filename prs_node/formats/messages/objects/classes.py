"""The definition of an installed message type, from its rclpy class."""

from __future__ import annotations

import importlib
from typing import Any


def definition_of(message_class: Any) -> str:
    """Return the `.msg` text of a class and of its fields' types, as a bag would carry it."""
    sections: list[str] = []
    classes = [message_class]
    for own in classes:  # It grows on the way.
        lines = [f"MSG: {own.__module__.partition('.')[0]}/{own.__name__}"] if sections else []
        for name in vars(type(own)):  # The constants are properties of the metaclass.
            value = getattr(own, name) if name.isupper() and name[0] != "_" else None
            if type(value) is int and not name.endswith("__DEFAULT"):
                lines.append(f"int64 {name}={value}")
        for name, slot in zip(own.get_fields_and_field_types(), own.SLOT_TYPES, strict=True):
            element = getattr(slot, "value_type", slot)
            if hasattr(element, "namespaces"):
                kind = f"{element.namespaces[0]}/{element.name}"
                inner = getattr(importlib.import_module(".".join(element.namespaces)), element.name)
                if inner not in classes:
                    classes.append(inner)
            else:
                wide = "WString" in type(element).__name__
                kind = getattr(element, "typename", "wstring" if wide else "string")
            brackets = "" if element is slot else f"[{getattr(slot, 'size', '')}]"
            lines.append(f"{kind}{brackets} {name}")
        sections.append("\n".join(lines))
    return f"\n{'=' * 80}\n".join(sections) + "\n"

"""The base of the results that the command prints as JSON."""

import copy
from typing import Any


class Report:
    """Has each field of a JSON object as an attribute."""

    def __init__(self, fields: dict[str, Any]) -> None:
        vars(self).update(copy.deepcopy(fields))
        self._fields = fields

    def to_dict(self) -> dict[str, Any]:
        """The JSON that the command prints with `--json`."""
        return copy.deepcopy(self._fields)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and self._fields == other._fields

    def __repr__(self) -> str:
        fields = ", ".join(f"{name}={value!r}" for name, value in self._fields.items())
        return f"{type(self).__name__}({fields})"

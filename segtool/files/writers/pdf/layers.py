"""Which of a PDF's optional layers a viewer hides when it opens the document."""

from typing import Any

from pikepdf import Array, Dictionary


class Layers:
    def __init__(self, catalog: Any) -> None:
        settings = _at(catalog, "/OCProperties", "/D")
        self._on, self._off = (
            {g.objgen for g in _groups(_at(settings, key))} for key in ("/ON", "/OFF")
        )
        self._off_by_default = _at(settings, "/BaseState") == "/OFF"

    def hides(self, layer: Any) -> bool:
        """Return whether content is hidden by this group, or by this rule over several groups."""
        if not isinstance(layer, Dictionary):
            return False
        if layer.get("/Type") != "/OCMD":
            if (state := _at(layer, "/Usage", "/View", "/ViewState")) is not None:
                return bool(state == "/OFF")
            is_off = self._off_by_default and layer.objgen not in self._on
            return bool(is_off or layer.objgen in self._off)
        if isinstance(layer.get("/VE"), Array):
            return not self._holds(layer.VE)
        hidden = [self.hides(group) for group in _groups(layer.get("/OCGs"))]
        rules = {"/AllOn": any(hidden), "/AnyOff": not any(hidden), "/AllOff": not all(hidden)}
        return bool(hidden) and rules.get(str(layer.get("/P")), all(hidden))

    def _holds(self, expression: Any) -> bool:
        if not isinstance(expression, Array):
            return not self.hides(expression)
        operator, *operands = expression
        values = [self._holds(operand) for operand in operands]
        return {"/Not": not any(values), "/Or": any(values)}.get(str(operator), all(values))


def _at(item: Any, *keys: str) -> Any:
    for key in keys:
        item = item.get(key) if isinstance(item, Dictionary) else None
    return item


def _groups(item: Any) -> list[Any]:
    return [
        each
        for each in (item if isinstance(item, Array) else [item])
        if isinstance(each, Dictionary)
    ]

"""Reduces a PDF page's content to its text, made invisible.

Content is parsed as a stream, because a small page can hold millions of operators.
"""

from collections.abc import Callable
from typing import Any

import pikepdf
from pikepdf import Dictionary, Name

from segtool.files.writers.pdf.copying import Copier, parse_operators
from segtool.files.writers.pdf.layers import Layers

_SHOWING = {"Tj", "TJ", "'", '"'}
_PLACING = {"cm", "Tc", "Tw", "Tz", "TL", "Ts", "Td", "TD", "Tm", "T*"}
_PAINTING = {"S", "s", "f", "F", "f*", "B", "B*", "b", "b*", "sh", "EI", "Do", *_SHOWING}
_CLOSERS = {"q": "Q", "BT": "ET", "BDC": "EMC"}


class TextLayer:
    """The text of one page or form, with the resources that it needs in the new document.

    `forms` keeps the layers of the forms that have been reduced already.
    """

    def __init__(self, copier: Copier, layers: Layers, old: Any, forms: dict[Any, Any]) -> None:
        self._copier, self._layers, self._forms = copier, layers, forms
        self._old = old if isinstance(old, Dictionary) else Dictionary()
        self._content = bytearray()
        self._open: list[tuple[str, int]] = []  # each group's closer, and where the group starts
        self._marks: list[str] = []  # for each open marked content: hidden, kept or dropped
        self._text_end = 0
        self._fonts: dict[str, Any] = {}
        self._xobjects: dict[str, Any] = {}
        self.stream: Any = None  # of a form, once it is complete
        self.images: list[Any] = []  # the first two that show
        self.has_hidden_layer = False

    def read(self, owner: Any) -> "TextLayer":
        handlers: dict[str, Callable[[str, list[Any]], None]] = {
            **dict.fromkeys(_PAINTING, self._paint),
            **dict.fromkeys(_PLACING, self._emit),
            **dict.fromkeys(("q", "BT"), self._begin),
            **dict.fromkeys(("Q", "ET"), self._end),
            **dict.fromkeys(("BMC", "BDC", "EMC"), self._mark),
            **dict.fromkeys(("Tf", "gs"), self._set_font),
        }
        parse_operators(owner, handlers)
        return self

    @property
    def content(self) -> bytes:
        closers = " ".join(closer for closer, _ in reversed(self._open)).encode()
        return b"3 Tr\n" + self._content + closers if self._text_end else b""

    @property
    def resources(self) -> Any:
        fonts = {
            name: self._copier.font(font) for name, font in self._fonts.items() if self._text_end
        }
        return Dictionary(Font=Dictionary(fonts), XObject=Dictionary(self._xobjects))

    def _resource(self, kind: str, name: Any) -> Any:
        group = self._old.get(kind)
        return group.get(name) if isinstance(group, Dictionary) and isinstance(name, Name) else None

    def _emit(self, operator: str, operands: list[Any]) -> None:
        instruction = operands, pikepdf.Operator(operator)
        self._content += pikepdf.unparse_content_stream([instruction]) + b"\n"

    def _begin(self, operator: str, operands: list[Any]) -> None:
        self._open.append((_CLOSERS[operator], len(self._content)))
        self._emit(operator, operands)

    def _end(self, operator: str, _operands: list[Any]) -> None:
        for depth in reversed(range(len(self._open))):
            if self._open[depth][0] == operator:
                start = self._open.pop(depth)[1]
                if operator == "Q" and start >= self._text_end and depth == len(self._open):
                    del self._content[start:]  # the group only placed pictures
                else:
                    self._emit(operator, [])
                return

    def _mark(self, operator: str, operands: list[Any]) -> None:
        if operator == "EMC":
            if self._marks and self._marks.pop() == "kept":
                self._end(operator, [])
            return
        about = operands[1] if len(operands) == 2 else None
        about = self._resource("/Properties", about) if isinstance(about, Name) else about
        if self._is_hidden or (operands[:1] == [Name.OC] and self._layers.hides(about)):
            self._marks.append("hidden")
        elif isinstance(about, Dictionary) and isinstance(about.get("/ActualText"), pikepdf.String):
            self._marks.append("kept")
            self._begin("BDC", [Name.Span, Dictionary(ActualText=bytes(about.ActualText))])
        else:
            self._marks.append("dropped")

    @property
    def _is_hidden(self) -> bool:
        return self._marks[-1:] == ["hidden"]

    def _set_font(self, operator: str, operands: list[Any]) -> None:
        if operator == "Tf" and len(operands) == 2:
            name, font, size = operands[0], self._resource("/Font", operands[0]), operands[1]
        else:  # a graphics state can hold a font too
            state = self._resource("/ExtGState", operands[0]) if operands else None
            if not isinstance(state, Dictionary) or "/Font" not in state:
                return
            name, (font, size) = operands[0], state.Font
        name = Name(f"/{operator}{bytes(name).hex()}") if isinstance(name, Name) else Name.Missing
        if isinstance(font, Dictionary):
            self._fonts[str(name)] = font
        self._emit("Tf", [name, size])

    def _paint(self, operator: str, operands: list[Any]) -> None:
        item: Any = (
            self._resource("/XObject", operands[0]) if operator == "Do" and operands else None
        )
        is_object = isinstance(item, pikepdf.Stream)
        if self._is_hidden or (is_object and self._layers.hides(item.get("/OC"))):
            self.has_hidden_layer = True
        elif operator in _SHOWING:
            self._emit(operator, operands)
            self._text_end = len(self._content)
        elif is_object and item.get("/Subtype") == "/Form":
            self._draw_form(item)
        elif is_object or operator == "EI":
            self.images = [*self.images, item][:2]

    def _draw_form(self, form: Any) -> None:
        if form.objgen not in self._forms:
            resources = form.get("/Resources", self._old)
            # It is stored before it is read, in case it draws itself.
            new = self._forms[form.objgen] = TextLayer(
                self._copier, self._layers, resources, self._forms
            )
            if content := new.read(form).content:
                entries = self._copier.entries(form, ("/Subtype", "/BBox", "/Matrix"))
                new.stream = self._copier.target.make_stream(content, entries)
                new.stream.Resources = new.resources
        inner = self._forms[form.objgen]
        self.has_hidden_layer |= inner.has_hidden_layer
        self.images = [*self.images, *inner.images][:2]
        if inner.stream is not None:
            name = f"/Text{len(self._xobjects)}"
            self._xobjects[name] = inner.stream
            self._emit("Do", [Name(name)])
            self._text_end = len(self._content)

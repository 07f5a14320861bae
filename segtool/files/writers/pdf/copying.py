"""Copies parts of one PDF into another, and follows only the keys that are allowed.

A plain copy would bring along whatever an object refers to, such as the old scan or an attachment.
"""

from collections.abc import Callable, Collection, Mapping
from typing import Any

import pikepdf
from pikepdf import Array, Dictionary, Name, Stream


def keys(names: str) -> frozenset[str]:
    return frozenset(f"/{name}" for name in names.split())


_STREAM = keys(
    "Filter DecodeParms Predictor Columns Colors BitsPerComponent EarlyChange K Rows BlackIs1 "
    "EndOfLine EndOfBlock EncodedByteAlign JBIG2Globals"
)
_FONT = _STREAM | keys(
    "Type Subtype BaseFont Encoding BaseEncoding Differences FirstChar LastChar Widths ToUnicode "
    "DescendantFonts CIDSystemInfo Registry Ordering Supplement CIDToGIDMap DW W DW2 W2 UseCMap "
    "CMapName WMode FontDescriptor FontName Flags FontBBox FontMatrix ItalicAngle Ascent Descent "
    "CapHeight XHeight StemV MissingWidth FontFile FontFile2 FontFile3 Length1 Length2 Length3"
)
BILEVEL_IMAGE = _STREAM | keys(
    "Type Subtype Width Height ColorSpace Decode ImageMask N Alternate WhitePoint BlackPoint Gamma"
)
# Drawings can have any key, so a page that is copied whole leaves out these instead.
_NOT_DRAWN = keys(
    "AA AF Metadata PieceInfo Thumb StructParent StructParents Parent Popup IRT FS EF OPI Ref JS "
    "Alternates RichMediaContent"
)
_MOST_OPERANDS = 64
Keys = frozenset[str] | None  # None allows all that a drawing needs


def parse_operators(owner: Any, handlers: Mapping[str, Callable[[str, list[Any]], None]]) -> None:
    """Call the handler of each operator in a page's or a form's content, with its operands."""

    class Parser(pikepdf.StreamParser):
        def __init__(self) -> None:
            super().__init__()
            self.operands: list[Any] = []

        def handle_object(self, item: Any, _offset: int = 0, _length: int = 0) -> None:
            if type(item) is pikepdf.Object and isinstance(item, pikepdf.Operator):
                operands, self.operands = self.operands, []
                if handler := handlers.get(operator := item.unparse().decode("latin-1")):
                    handler(operator, operands)
            elif len(self.operands) < _MOST_OPERANDS:
                self.operands.append(item)

        def handle_eof(self) -> None:
            pass

    if isinstance(owner, Stream):  # only a page's content can be parsed piece by piece
        owner = Dictionary(Type=Name.Page, Contents=owner)
    pikepdf.Page(owner).parse_contents(Parser())


class Copier:
    """`pages` has the new page for each old one, by the old one's object number."""

    def __init__(self, target: Any, pages: dict[Any, Any]) -> None:
        self.target, self._pages = target, pages
        self._copies: dict[tuple[Any, Keys], Any] = {}

    def copy(self, item: Any, allowed: Keys) -> Any:
        if not isinstance(item, pikepdf.Object):
            return item
        if not isinstance(item, Array | Dictionary | Stream):
            return pikepdf.Object.parse(item.unparse(resolved=True))
        if item.objgen in self._pages:
            return self._pages[item.objgen]
        if (key := (item.objgen, allowed)) in self._copies:
            return self._copies[key]
        if isinstance(item, Stream):
            new = self.target.make_stream(item.read_raw_bytes())
        else:
            new = Array() if isinstance(item, Array) else Dictionary()
            new = self.target.make_indirect(new) if item.is_indirect else new
        if item.is_indirect:
            self._copies[key] = new
        if isinstance(item, Array):
            new.extend([self.copy(each, allowed) for each in item])
        else:
            self._fill(new, item, allowed)
        return new

    def _fill(self, new: Any, old: Any, allowed: Keys) -> None:
        for name in sorted(old.keys()):
            if name == "/Length" or (
                name in _NOT_DRAWN if allowed is None else name not in allowed
            ):
                continue
            value = (
                self.used_resources(old) if name == "/Resources" else self.copy(old[name], allowed)
            )
            if value is not None:
                new[name] = value

    def entries(self, old: Any, names: Collection[str], allowed: Keys = frozenset()) -> Any:
        """Copy some entries of a dictionary. Below them, only the `allowed` keys are followed."""
        values = {name: self.copy(old[name], allowed) for name in sorted(names) if name in old}
        return Dictionary({name: value for name, value in values.items() if value is not None})

    def font(self, old: Any) -> Any:
        """Copy a font for invisible text. The glyphs of a Type 3 font are pictures, so they go."""
        new = self.copy(old, _FONT)
        if isinstance(old.get("/CharProcs"), Dictionary) and "/CharProcs" not in new:
            empty = self.target.make_stream(b"0 0 d0")
            new.CharProcs = Dictionary(dict.fromkeys(sorted(old.CharProcs.keys()), empty))
        return new

    def used_resources(self, owner: Any) -> Any:
        """Copy the resources that a page, form, pattern or font names, since others share them."""
        old, used, new = owner.get("/Resources"), set[str](), Dictionary()
        if not isinstance(old, Dictionary):
            return new
        pending = (
            [glyph for _, glyph in owner.CharProcs.items()] if "/CharProcs" in owner else [owner]
        )

        def note(operator: str, operands: list[Any]) -> None:
            for name in {str(each) for each in operands if isinstance(each, Name)} - used:
                used.add(name)
                form = old.get("/XObject", {}).get(name) if operator == "Do" else None
                if (
                    form is not None
                    and form.get("/Subtype") == "/Form"
                    and "/Resources" not in form
                ):
                    pending.append(form)  # it draws with the resources of its owner

        naming = ("Do", "Tf", "gs", "cs", "CS", "scn", "SCN", "sh", "BDC", "DP", "ID")
        while pending:
            parse_operators(pending.pop(), dict.fromkeys(naming, note))
        used |= keys("DefaultGray DefaultRGB DefaultCMYK")
        for kind in sorted(keys("Font XObject ExtGState ColorSpace Pattern Shading Properties")):
            if isinstance(old.get(kind), Dictionary):
                new[kind] = self.entries(old[kind], used, None)
        return new

"""What a new PDF takes over besides its pages: links, bookmarks and the document's description."""

from collections.abc import Iterator
from typing import Any

import pikepdf
from pikepdf import Array, Dictionary, Name

from segtool.files.writers.pdf.copying import Copier, keys

_DESCRIPTION = keys("Title Author Subject Keywords Creator Producer CreationDate ModDate")
_ACTIONS = keys("GoTo GoToR URI Named")
_ACTION = keys("S D URI N F UF NewWindow")
_LINK = keys("Type Subtype Rect QuadPoints Border BS C H F")
_BOOKMARK = keys("Title Count C F")
_NAME_TREE = keys("Names Kids Limits D")
_PAGE_LABELS = keys("Nums Kids Limits S P St")
_VIEWING = keys("Lang PageMode PageLayout ViewerPreferences")
_PREFERENCES = keys("DisplayDocTitle Direction FitWindow CenterWindow Duplex PrintScaling")
# The parts of a document that are not copied, by their key in the catalog or its names.
_LEFT_OUT = {
    "/EmbeddedFiles": "attachments", "/AF": "attachments", "/Collection": "attachments",
    "/JavaScript": "scripts", "/AA": "scripts", "/Metadata": "XMP metadata",
    "/StructTreeRoot": "accessibility tags", "/Perms": "signatures", "/Threads": "article threads",
    "/XFA": "XFA form data", "/Templates": "page templates",
}  # fmt: skip


class Navigation:
    """`lost` collects the names of what was left out."""

    def __init__(self, copier: Copier) -> None:
        self._copier, self._target = copier, copier.target
        self.lost: set[str] = set()

    def link(self, old: Any) -> Any:
        new = self._copier.entries(old, _LINK, keys("W S D"))
        self._add_destination(new, old)
        return self._target.make_indirect(new)

    def copy_document(self, source: Any) -> None:
        old, new, copier = source.Root, self._target.Root, self._copier
        names, form = (_dictionary(old.get(key)) for key in ("/Names", "/AcroForm"))
        self.lost |= {
            what
            for key, what in _LEFT_OUT.items()
            if any(_has_content(part.get(key)) for part in (old, names, form))
        }
        if source.is_encrypted:
            self.lost.add("encryption and restrictions")
        about = _dictionary(source.trailer.get("/Info"))
        self._target.trailer.Info = self._target.make_indirect(copier.entries(about, _DESCRIPTION))
        if any(str(about[key]) for key in about.keys() - _DESCRIPTION - {"/Trapped"}):
            self.lost.add("custom properties")
        parts = [
            copier.entries(old, _VIEWING, _PREFERENCES),
            copier.entries(old, ["/PageLabels"], _PAGE_LABELS),
        ]
        for name, value in (entry for part in parts for entry in part.items()):
            new[name] = value
        if "/Dests" in names:
            new.Names = copier.entries(names, ["/Dests"], _NAME_TREE)
        if destinations := _dictionary(old.get("/Dests")):
            new.Dests = copier.entries(destinations, destinations.keys(), keys("D"))
        if (start := old.get("/OpenAction")) is not None:
            start = (
                copier.copy(start, frozenset()) if isinstance(start, Array) else self._action(start)
            )
            if start is not None:
                new.OpenAction = start
        if "/First" in (outlines := _dictionary(old.get("/Outlines"))):
            new.Outlines = self._target.make_indirect(copier.entries(outlines, keys("Type Count")))
            self._copy_bookmarks(outlines, new.Outlines, set())

    def _copy_bookmarks(self, old_parent: Any, parent: Any, seen: set[Any]) -> None:
        for old in _children(old_parent, seen):
            new = self._target.make_indirect(self._copier.entries(old, _BOOKMARK))
            self._add_destination(new, old)
            if "/Last" in parent:
                new.Prev, parent.Last.Next = parent.Last, new
            else:
                parent.First = new
            new.Parent, parent.Last = parent, new
            self._copy_bookmarks(old, new, seen)

    def _add_destination(self, new: Any, old: Any) -> None:
        if (destination := self._copier.copy(old.get("/Dest"), frozenset())) is not None:
            new.Dest = destination
        if "/A" in old and (action := self._action(old.A)) is not None:
            new.A = action
        if "/AA" in old:
            self.lost.add("scripts")

    def _action(self, old: Any) -> Any:
        old = _dictionary(old)
        is_script = str(old.get("/URI")).strip().lower().startswith("javascript:")
        is_allowed = isinstance(old.get("/S"), Name) and str(old.S) in _ACTIONS and not is_script
        if not is_allowed or "/Next" in old:
            self.lost.add("scripts" if is_script or old.get("/S") == "/JavaScript" else "actions")
        return self._copier.entries(old, _ACTION, keys("F UF")) if is_allowed else None


def _dictionary(item: Any) -> Any:
    return item if isinstance(item, Dictionary) else Dictionary()


def _has_content(item: Any) -> bool:
    if isinstance(item, Dictionary) and "/Names" in item:
        return _has_content(item.Names)
    return isinstance(item, pikepdf.Stream) or (
        isinstance(item, Array | Dictionary) and len(item) > 0
    )


def _children(parent: Any, seen: set[Any]) -> Iterator[Any]:
    child = parent.get("/First")
    while isinstance(child, Dictionary) and not (child.is_indirect and child.objgen in seen):
        seen.add(child.objgen)
        yield child
        child = child.get("/Next")

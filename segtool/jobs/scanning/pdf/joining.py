"""Copies objects and whole pages from other PDFs into one that is being streamed."""

import hashlib
from collections.abc import Collection, Iterator
from typing import Any, BinaryIO, NamedTuple

import pikepdf
from pikepdf import Array, Dictionary, Stream

from segtool.files.writers.pdf.stream import PAGE_TREE, PdfStream, dictionary

_KEPT_IF_ALONE = "/Lang", "/PageLayout", "/ViewerPreferences"


class ObjectCopier:
    """Equal objects, such as the font of each page's text, are written once."""

    def __init__(self, target: PdfStream) -> None:
        self._target = target
        self._written: dict[bytes, int] = {}
        self.numbers: dict[Any, int | None] = {}  # of the objects of the current source

    def entries(self, old: Any, without: Collection[str] = ()) -> str:
        names = sorted(set(old.keys()) - {"/Length", *without})
        return " ".join(f"{self.text(pikepdf.Name(name))} {self.text(old[name])}" for name in names)

    def text(self, item: Any) -> str:
        if not isinstance(item, Array | Dictionary | Stream):
            return bytes(Array([item]).unparse(resolved=True))[1:-1].strip().decode("latin-1")
        if not item.is_indirect:
            return self._body(item).decode("latin-1")
        key = item.objgen
        if key in self.numbers:  # with None it is still being written, and refers to itself
            self.numbers[key] = self.numbers[key] or self._target.reserve()
            return f"{self.numbers[key]} 0 R"
        self.numbers[key] = None
        body = self._body(item)
        if reserved := self.numbers[key]:
            return f"{self._target.put(reserved, body)} 0 R"
        digest = hashlib.sha256(body).digest()
        if digest not in self._written or (isinstance(item, Dictionary) and "/Rect" in item):
            self._written[digest] = self._target.put(self._target.reserve(), body)
        self.numbers[key] = self._written[digest]
        return f"{self.numbers[key]} 0 R"

    def _body(self, item: Any) -> bytes:
        if isinstance(item, Array):
            return f"[{' '.join(map(self.text, item))}]".encode("latin-1")
        data = item.read_raw_bytes() if isinstance(item, Stream) else None
        return dictionary(self.entries(item), data)


class _Bookmark(NamedTuple):
    entries: str
    children: list["_Bookmark"]


class PdfJoiner:
    """Joins PDFs that segtool wrote, with their links and bookmarks."""

    def __init__(self, file: BinaryIO) -> None:
        self._target = PdfStream(file)
        self._copier = ObjectCopier(self._target)
        self._bookmarks: list[_Bookmark] = []
        self._groups: dict[str, list[str]] = {"/OCGs": [], "/OFF": []}
        self._labels: list[str] = []
        self._has_labels = False
        self._alone: list[tuple[str, str]] = []  # what each part says of the whole document
        self._version = "1.4"

    @property
    def pages(self) -> int:
        return len(self._target.pages)

    def add(self, source: BinaryIO, dropped: Collection[int] = ()) -> None:
        """Add all pages whose indices are not `dropped`. Links to the others go to the next."""
        target, copier = self._target, self._copier
        with pikepdf.open(source) as part:
            pages = [page.obj for page in part.pages]
            if not (kept := [index for index in range(len(pages)) if index not in dropped]):
                return
            first, passed = target.reserve(len(kept)), 0
            copier.numbers = {}
            for index, page in enumerate(pages):
                copier.numbers[page.objgen] = first + min(passed, len(kept) - 1)
                passed += index not in dropped
            _resolve_names(part)
            self._add_labels(part, kept)
            for number, index in enumerate(kept, first):
                entries = copier.entries(pages[index], without=["/Parent"])
                target.pages.append(
                    target.put(number, dictionary(f"{entries} /Parent {PAGE_TREE} 0 R"))
                )
            self._bookmarks += self._children(part.Root.get("/Outlines", Dictionary()))
            layers = part.Root.get("/OCProperties", Dictionary())
            self._groups["/OCGs"] += map(copier.text, layers.get("/OCGs", ()))
            self._groups["/OFF"] += map(copier.text, layers.get("/D", {}).get("/OFF", ()))
            self._version = max(self._version, part.pdf_version)
            if len(self._alone) < 2:
                others = set(part.Root.keys()) - set(_KEPT_IF_ALONE)
                info = part.trailer.get("/Info", Dictionary())
                self._alone.append((copier.entries(part.Root, others), copier.entries(info)))

    def close(self) -> None:
        catalog = f" /Version /{self._version}" if self._version > "1.4" else ""
        if self._bookmarks:
            root = self._target.reserve()
            links = self._put_bookmarks(self._bookmarks, root)
            self._target.put(
                root, dictionary(f"/Type /Outlines {links} /Count {len(self._bookmarks)}")
            )
            catalog += f" /Outlines {root} 0 R"
        if self._has_labels:
            catalog += f" /PageLabels << /Nums [{' '.join(self._labels)}] >>"
        if self._groups["/OCGs"]:
            every, hidden = (" ".join(each) for each in self._groups.values())
            catalog += (
                f" /OCProperties << /OCGs [{every}] /D << /Name (Layers) /OFF [{hidden}] >> >>"
            )
        if len(self._alone) == 1:
            self._target.close(f"{catalog} {self._alone[0][0]}", self._alone[0][1])
        else:
            self._target.close(catalog)

    def _add_labels(self, part: Any, kept: list[int]) -> None:
        """Pages that have labels keep them as text, and the others show their new numbers."""
        if "/PageLabels" not in part.Root:
            self._labels.append(f"{self.pages} << /S /D /St {self.pages + 1} >>")
            return
        self._has_labels = True
        for place, index in enumerate(kept, self.pages):
            label = self._copier.text(pikepdf.String(part.pages[index].label))
            self._labels.append(f"{place} << /P {label} >>")

    def _children(self, parent: Any) -> list[_Bookmark]:
        links = ("/Parent", "/Prev", "/Next", "/First", "/Last", "/Count")
        return [
            _Bookmark(self._copier.entries(child, links), self._children(child))
            for child in _siblings(parent.get("/First"))
        ]

    def _put_bookmarks(self, bookmarks: list[_Bookmark], parent: int) -> str:
        first = self._target.reserve(len(bookmarks))
        last = first + len(bookmarks) - 1
        for number, (entries, children) in enumerate(bookmarks, first):
            entries += f" /Parent {parent} 0 R"
            entries += f" /Prev {number - 1} 0 R" if number > first else ""
            entries += f" /Next {number + 1} 0 R" if number < last else ""
            if children:
                entries += f" {self._put_bookmarks(children, number)} /Count {-len(children)}"
            self._target.put(number, dictionary(entries))
        return f"/First {first} 0 R /Last {last} 0 R"


def _siblings(item: Any) -> Iterator[Any]:
    while item is not None:
        yield item
        item = item.get("/Next")


def _resolve_names(part: Any) -> None:
    """Point links and bookmarks straight at their pages, since two parts may use the same names."""
    named = {name[1:]: place for name, place in part.Root.get("/Dests", Dictionary()).items()}
    if (tree := part.Root.get("/Names", Dictionary()).get("/Dests")) is not None:
        named |= dict(pikepdf.NameTree(part.make_indirect(tree)).items())
    if not named:
        return
    pending = [link for page in part.pages for link in page.obj.get("/Annots", ())]
    pending += _siblings(part.Root.get("/Outlines", Dictionary()).get("/First"))
    while pending:
        pending += _siblings((item := pending.pop()).get("/First"))
        for owner, key in ((item, "/Dest"), (item.get("/A", Dictionary()), "/D")):
            name = owner.get(key)
            if isinstance(name, pikepdf.Name | pikepdf.String) and owner.get("/S") != "/GoToR":
                place = named.get(str(name)[isinstance(name, pikepdf.Name) :])
                if place is not None:
                    owner[key] = place.get("/D", name) if isinstance(place, Dictionary) else place

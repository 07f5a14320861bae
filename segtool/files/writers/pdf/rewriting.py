"""From a PDF to a PDF: a new document, in which each page shows its mask and nothing else.

A page keeps its text, made invisible and laid under the mask, so it can be searched in its place.
Only what is named here and in `pdf_navigation` is copied.
"""

import io
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, BinaryIO

import pikepdf
from pikepdf import Dictionary, Name

from segtool.files.signatures import PDF_SIGNATURE
from segtool.files.writers.base import NotKept
from segtool.files.writers.pdf.copying import BILEVEL_IMAGE, Copier, keys
from segtool.files.writers.pdf.images import NewPage
from segtool.files.writers.pdf.layers import Layers
from segtool.files.writers.pdf.navigation import Navigation
from segtool.files.writers.pdf.text import TextLayer

_GEOMETRY = keys("MediaBox CropBox BleedBox TrimBox ArtBox Rotate UserUnit")
_MARKUP = keys(
    "Text FreeText Line Square Circle Polygon PolyLine Highlight Underline Squiggly StrikeOut "
    "Stamp Caret Ink"
)
_LETTER = (0.0, 612.0), (0.0, 792.0)  # what viewers take a page to be if its box is empty
_DAMAGE = pikepdf.PdfError, TypeError, ValueError, AttributeError, RecursionError, RuntimeError


def rewrite(
    source: BinaryIO, pages: list[NewPage], no_text: bool, file: BinaryIO
) -> list[NotKept] | None:
    """Return the warnings, or None with nothing written if the document is too damaged."""
    return rewritten(source, file, lambda old, new: _MaskRewriter(old, new, pages, no_text))


def rewritten(
    source: BinaryIO, file: BinaryIO, rewriter: Callable[[Any, Any], "Rewriter"]
) -> list[NotKept] | None:
    source.seek(0)
    content = io.BytesIO()
    try:
        with pikepdf.open(source) as old, pikepdf.new() as new:
            warnings = rewriter(old, new).run()
            new.save(
                content,
                deterministic_id=True,
                object_stream_mode=pikepdf.ObjectStreamMode.disable,
                fix_metadata_version=False,
                min_version=max(old.pdf_version, "1.4"),
            )
    except MemoryError:
        raise
    except Exception:
        return None
    # The second line is four arbitrary bytes, so the signature can take their place.
    data = content.getbuffer()
    data[10:14] = PDF_SIGNATURE
    file.write(data)
    return warnings


class Rewriter(ABC):
    """Builds the new document. The pages for which `are_copied` is false are drawn anew."""

    def __init__(self, source: Any, target: Any, are_copied: list[bool], no_text: bool) -> None:
        self._source, self.target, self._no_text = source, target, no_text
        self._are_copied = are_copied
        self._old = [page.obj for page in source.pages]
        tree = target.Root.Pages
        self._new = [
            target.make_indirect(Dictionary(Type=Name.Page, Parent=tree)) for _ in self._old
        ]
        tree.Kids, tree.Count = self._new, len(self._new)
        self._copier = Copier(
            target, {a.objgen: b for a, b in zip(self._old, self._new, strict=True)}
        )
        self._layers, self._navigation = Layers(source.Root), Navigation(self._copier)
        self._forms: dict[Any, Any] = {}
        self._warnings: list[NotKept] = []

    def run(self) -> list[NotKept]:
        self._navigation.copy_document(self._source)
        has_drawn = [self._sort_annotations(*each) for each in enumerate(self._are_copied)]
        if any(has_drawn):
            self._source.flatten_annotations("screen")  # which brings their words into the text
        for index, (old, new) in enumerate(zip(self._old, self._new, strict=True)):
            for name, value in self._copier.entries(old, _GEOMETRY).items():
                new[name] = value
            if self._are_copied[index]:
                self._copy_page(old, new)
            else:
                self.draw_page(index, new)
            self._navigation.lost |= {
                w for k, w in (("/AA", "scripts"), ("/AF", "attachments")) if k in old
            }
        if any(self._are_copied) and "/OCProperties" in self._source.Root:
            self.target.Root.OCProperties = self._copier.copy(self._source.Root.OCProperties, None)
        if lost := self._navigation.lost:
            message = f"these parts of the PDF were not kept: {', '.join(sorted(lost))}"
            self._warnings.insert(0, NotKept(0, message))
        return self._warnings

    def _sort_annotations(self, index: int, is_copied: bool) -> bool:
        """Copy the annotations that stay. Leave those to be drawn, and return whether any are."""
        old, kept, drawn, kinds = self._old[index], [], [], set()
        found = old.get("/Annots")
        for item in found if isinstance(found, pikepdf.Array) else []:
            kind = str(item.get("/Subtype")) if isinstance(item, Dictionary) else "/Popup"
            if kind == "/Link":
                kept.append(self._navigation.link(item))
            elif is_copied and kind in _MARKUP:
                kept.append(
                    self.target.make_indirect(
                        self._copier.entries(
                            item, item.keys() - keys("A AA AF P Popup IRT StructParent"), None
                        )
                    )
                )
            elif kind != "/Popup":
                kinds.add(kind[1:])
                drawn += [] if self._layers.hides(item.get("/OC")) else [item]
        old.Annots = drawn
        if kept:
            self._new[index].Annots = kept
        if kinds:
            message = (
                f"its annotations and form fields ({', '.join(sorted(kinds))}) are now part of the "
                "picture; their notes, attachments and signatures were not kept"
            )
            self._warnings.append(NotKept(index, message))
        return bool(drawn)

    def _copy_page(self, old: Any, new: Any) -> None:
        for name, value in self._copier.entries(old, keys("Contents Group"), None).items():
            new[name] = value
        new.Resources = self._copier.used_resources(old)

    @abstractmethod
    def draw_page(self, index: int, new: Any) -> None: ...

    def text_of(self, index: int) -> tuple[bytes, Any, list[Any]]:
        """Return an old page's invisible text, the resources for it, and its first two images."""
        old = self._old[index]
        layer = TextLayer(self._copier, self._layers, old.get("/Resources"), self._forms)
        text, resources = b"", Dictionary(XObject=Dictionary())
        try:
            layer.read(old)
            if not self._no_text:
                text, resources = layer.content, layer.resources
        except _DAMAGE:
            layer.images.clear()
            if not self._no_text:
                message = "the page's text cannot be read, so it is no longer searchable"
                self._warnings.append(NotKept(index, message))
        if layer.has_hidden_layer:
            self._warnings.append(NotKept(index, "what it has on hidden layers was not kept"))
        return text, resources, layer.images


class _MaskRewriter(Rewriter):
    def __init__(self, source: Any, target: Any, pages: list[NewPage], no_text: bool) -> None:
        super().__init__(source, target, [page.is_copied for page in pages], no_text)
        self._pages = pages

    def draw_page(self, index: int, new: Any) -> None:
        page, (text, resources, images) = self._pages[index], self.text_of(index)
        if page.image_matrix and len(images) == 1 and _is_bilevel(images[0]):
            resources.XObject.Mask = self._copier.copy(images[0], BILEVEL_IMAGE)
            drawing = f"q {numbers(page.image_matrix)} cm /Mask Do Q"
        else:
            for name, piece in page.mask.pieces.items():
                entries = pikepdf.Object.parse(f"<< {piece.entries} >>".encode())
                resources.XObject[name] = self.target.make_stream(piece.data, entries)
            drawing = page.mask.drawing(numbers(matrix_of_shown(new)))
        clip = f"q {numbers(_shown_box(new))} re W n\n".encode()
        new.Contents = self.target.make_stream(
            (clip + text + b"\nQ\n") * bool(text) + drawing.encode()
        )
        new.Resources = resources


def matrix_of_shown(page: Any) -> tuple[float, ...]:
    """Return the matrix that puts an upright image on a page, which may be stored turned."""
    left, bottom, wide, tall = _shown_box(page)
    right, top = left + wide, bottom + tall
    return {
        0: (wide, 0, 0, tall, left, bottom),
        90: (0, tall, -wide, 0, right, bottom),
        180: (-wide, 0, 0, -tall, right, top),
        270: (0, -tall, wide, 0, left, top),
    }[int(int(page.get("/Rotate", 0)) / 90) % 4 * 90]


def numbers(values: tuple[float, ...]) -> str:
    return " ".join(f"{value:f}" for value in values)


def _is_bilevel(image: Any) -> bool:
    if image is None or "/SMask" in image or "/Mask" in image:  # None stands for an inline image
        return False
    space = image.get("/ColorSpace")
    is_gray = not isinstance(space, pikepdf.Array) or space[0] in (
        "/ICCBased",
        "/CalGray",
        "/Indexed",
    )
    return bool(is_gray and (image.get("/ImageMask") or image.get("/BitsPerComponent") == 1))


def _shown_box(page: Any) -> tuple[float, float, float, float]:
    """Return the left, bottom, width and height that a viewer shows, and mend an empty box."""

    def spans(name: str) -> list[tuple[float, float]] | None:
        numbers = [float(value) for value in page.get(name, ())][:4]
        pairs = (
            [(min(p), max(p)) for p in (numbers[::2], numbers[1::2])] if len(numbers) == 4 else []
        )
        return pairs if pairs and all(low < high for low, high in pairs) else None

    if not (media := spans("/MediaBox")):
        media, page.MediaBox = list(_LETTER), [0, 0, _LETTER[0][1], _LETTER[1][1]]
    crop = spans("/CropBox") or media
    shown = [(max(a[0], b[0]), min(a[1], b[1])) for a, b in zip(media, crop, strict=True)]
    if not all(low < high for low, high in shown):
        shown = media
    if shown == media and "/CropBox" in page:
        del page.CropBox
    (left, right), (bottom, top) = shown
    return left, bottom, right - left, top - bottom

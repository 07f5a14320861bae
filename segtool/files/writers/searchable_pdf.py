"""From a PDF to a PDF: the same document, in which each page shows its mask and nothing else.

A page keeps its text, made invisible and laid under the mask. So it can be searched in its place,
and nothing that was hidden, by a layer, a box or the page's edge, can come to show.
"""

import io
from typing import Any, BinaryIO

import pikepdf
from pikepdf import Dictionary, Name

from segtool.files.signatures import PDF_SIGNATURE
from segtool.files.writers import NotKept
from segtool.files.writers.pdf import Coded

_SHOWING = {"Tj", "TJ", "'", '"'}
_PLACING = {"cm", "Tc", "Tw", "Tz", "TL", "Tf", "Ts", "Td", "TD", "Tm", "T*"}
_CLOSERS = {"q": "Q", "BT": "ET", "BMC": "EMC", "BDC": "EMC"}
_LEFTOVERS = ("/Thumb", "/PieceInfo", "/Group", "/SeparationInfo")  # they hold the old picture
_KEPT_RESOURCES = ("/Font", "/Properties")


def rewrite(source: BinaryIO, pages: list[Coded], file: BinaryIO) -> list[NotKept] | None:
    """Return the warnings, or None with nothing written if the document is too damaged."""
    source.seek(0)
    content = io.BytesIO()
    try:
        with pikepdf.open(source) as document:
            warnings = _replace_pages(document, pages)
            document.save(
                content,
                deterministic_id=True,
                object_stream_mode=pikepdf.ObjectStreamMode.disable,
                fix_metadata_version=False,
                min_version="1.4",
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


def _replace_pages(document: Any, masks: list[Coded]) -> list[NotKept]:
    warnings = []
    if document.is_encrypted:
        warnings.append(NotKept(0, "the PDF's encryption and restrictions were not kept"))
    pairs = list(zip(document.pages, masks, strict=True))
    for index, (page, _) in enumerate(pairs):
        kinds = {str(item.get("/Subtype"))[1:] for item in _annotations(page)} - {"Link", "Popup"}
        if kinds:
            warnings.append(
                NotKept(
                    index,
                    f"its annotations and form fields ({', '.join(sorted(kinds))}) are now part "
                    "of the picture; their notes, attachments and signatures were not kept",
                )
            )
    links = [
        [item for item in _annotations(page) if item.get("/Subtype") == "/Link"]
        for page, _ in pairs
    ]
    for page, _ in pairs:
        page.obj.Annots = [item for item in _annotations(page) if item.get("/Subtype") != "/Link"]
    document.flatten_annotations("screen")  # which brings their words into the page's text
    forms: dict[Any, Any] = {}
    for index, ((page, mask), kept) in enumerate(zip(pairs, links, strict=True)):
        if not _replace_page(document, page, mask, forms):
            message = "the page's text cannot be read, so it is no longer searchable"
            warnings.append(NotKept(index, message))
        page.obj.Annots = kept
        if not kept:
            del page.obj.Annots
    for key in ("/AcroForm", "/Perms", "/NeedsRendering", "/PieceInfo"):
        if key in document.Root:
            del document.Root[key]
    return warnings


def _annotations(page: Any) -> list[Any]:
    found = page.obj.get("/Annots")
    return (
        [item for item in found if isinstance(item, Dictionary)]
        if isinstance(found, pikepdf.Array)
        else []
    )


def _replace_page(document: Any, page: Any, mask: Coded, forms: dict[Any, Any]) -> bool:
    has_text = True
    try:
        text, resources = _text_only(document, page, page.obj.get("/Resources"), forms)
    except (pikepdf.PdfError, TypeError, ValueError, AttributeError, RecursionError):
        text, resources = b"", Dictionary(XObject=Dictionary())
        has_text = False
    for name, piece in mask.pieces.items():
        entries = pikepdf.Object.parse(f"<< {piece.entries} >>".encode())
        resources.XObject[name] = document.make_stream(piece.data, entries)
    left, bottom, wide, tall = _shown_box(page)
    right, top = left + wide, bottom + tall
    matrix = {  # the mask is upright as the page is shown, and the page may be stored turned
        0: (wide, 0, 0, tall, left, bottom),
        90: (0, tall, -wide, 0, right, bottom),
        180: (-wide, 0, 0, -tall, right, top),
        270: (0, -tall, wide, 0, left, top),
    }[int(int(page.obj.get("/Rotate", 0)) / 90) % 4 * 90]
    clip = f"q {left:f} {bottom:f} {wide:f} {tall:f} re W n\n".encode()
    drawing = mask.drawing(" ".join(f"{value:f}" for value in matrix)).encode()
    page.obj.Contents = document.make_stream((clip + text + b"\nQ\n" if text else b"") + drawing)
    page.obj.Resources = resources
    for key in _LEFTOVERS:
        if key in page.obj:
            del page.obj[key]
    return has_text


def _shown_box(page: Any) -> tuple[float, float, float, float]:
    """The left, bottom, width and height of what both the media box and the crop box hold."""
    media, crop = (
        [sorted(map(float, list(box)[axis::2])) for axis in (0, 1)]
        for box in (page.mediabox, page.cropbox)
    )
    spans = [(max(a[0], b[0]), min(a[1], b[1])) for a, b in zip(media, crop, strict=True)]
    (left, right), (bottom, top) = spans if all(low < high for low, high in spans) else media
    return left, bottom, right - left, top - bottom


def _text_only(document: Any, content: Any, old: Any, forms: dict[Any, Any]) -> tuple[bytes, Any]:
    """Return the operators that place and show text, balanced and invisible, and what they need."""
    old = old if isinstance(old, Dictionary) else Dictionary()
    resources, kept, unclosed, has_text = Dictionary(XObject=Dictionary()), [], list[str](), False
    for instruction in pikepdf.parse_content_stream(content):
        operator, operands = str(instruction.operator), instruction.operands
        if operator == "Do":
            form = _text_form(document, old.get("/XObject", {}).get(operands[0]), old, forms)
            if form is None:
                continue
            operands = [Name(f"/Text{len(resources.XObject)}")]
            resources.XObject[operands[0]] = form
        elif operator in _CLOSERS:
            unclosed.append(_CLOSERS[operator])
        elif operator in unclosed:
            del unclosed[len(unclosed) - 1 - unclosed[::-1].index(operator)]
        elif operator not in _SHOWING | _PLACING:
            continue
        has_text |= operator in _SHOWING or operator == "Do"
        kept.append((operands, pikepdf.Operator(operator)))
    if not has_text:
        return b"", resources
    for key in _KEPT_RESOURCES:
        if key in old:
            resources[key] = old[key]
    closing = " ".join(reversed(unclosed)).encode()
    return b"3 Tr\n" + pikepdf.unparse_content_stream(kept) + b"\n" + closing, resources


def _text_form(document: Any, form: Any, inherited: Any, forms: dict[Any, Any]) -> Any:
    """Return a copy of a form with its text alone, or None if it has none or is an image."""
    if not isinstance(form, pikepdf.Stream) or form.get("/Subtype") != "/Form":
        return None
    if form.objgen not in forms:
        forms[form.objgen] = None  # in case it draws itself
        text, resources = _text_only(document, form, form.get("/Resources", inherited), forms)
        entries = {
            key: form[key]
            for key in ("/Type", "/Subtype", "/BBox", "/Matrix", "/OC")
            if key in form
        }
        if text:
            forms[form.objgen] = document.make_stream(
                text, Dictionary(entries | {"/Resources": resources})
            )
    return forms[form.objgen]

"""Writes a PDF object by object, so that memory does not grow with the number of pages."""

from typing import BinaryIO

from segtool.files.signatures import SIGNATURE, SOFTWARE

_CATALOG, PAGE_TREE, _INFO = 1, 2, 3  # the numbers of these objects


class PdfStream:
    def __init__(self, file: BinaryIO) -> None:
        self._file, self._count = file, _INFO
        self._offsets: dict[int, int] = {}
        self.pages: list[int] = []
        file.write(b"%%PDF-1.4\n%%%s \xe2\xe3\xcf\xd3\n" % SIGNATURE)

    def reserve(self, count: int = 1) -> int:
        """Return the first of some new numbers. Each must be `put` before `close`."""
        self._count += count
        return self._count - count + 1

    def put(self, number: int, body: bytes) -> int:
        self._offsets[number] = self._file.tell()
        self._file.write(b"%d 0 obj\n%s\nendobj\n" % (number, body))
        return number

    def put_page(
        self, number: int, box: str, drawing: int, shown: dict[str, int], more: str = ""
    ) -> None:
        """Add a page whose `drawing` shows some objects, which are given by name and number."""
        names = " ".join(f"{name} {each} 0 R" for name, each in shown.items())
        entries = (
            f"/Type /Page /Parent {PAGE_TREE} 0 R /MediaBox [0 0 {box}] {more}"
            f"/Contents {drawing} 0 R /Resources << /XObject << {names} >> >>"
        )
        self.pages.append(self.put(number, dictionary(entries)))

    def close(self, catalog: str = "", info: str = f"/Producer ({SOFTWARE})") -> None:
        kids = " ".join(f"{number} 0 R" for number in self.pages)
        self.put(_CATALOG, dictionary(f"/Type /Catalog /Pages {PAGE_TREE} 0 R{catalog}"))
        self.put(PAGE_TREE, dictionary(f"/Type /Pages /Count {len(self.pages)} /Kids [{kids}]"))
        self.put(_INFO, dictionary(info))
        table, size = self._file.tell(), len(self._offsets) + 1
        rows = "".join(f"{offset:010} 00000 n \n" for _, offset in sorted(self._offsets.items()))
        trailer = f"trailer\n<< /Size {size} /Root {_CATALOG} 0 R /Info {_INFO} 0 R >>\n"
        self._file.write(f"xref\n0 {size}\n0000000000 65535 f \n{rows}{trailer}".encode())
        self._file.write(f"startxref\n{table}\n%%EOF\n".encode())


def dictionary(entries: str, stream: bytes | None = None) -> bytes:
    """Return a dictionary, or a stream with it. Each character of `entries` stands for a byte."""
    if stream is None:
        return f"<< {entries} >>".encode("latin-1")
    head = f"<< {entries} /Length {len(stream)} >>".encode("latin-1")
    return b"%s\nstream\n%s\nendstream" % (head, stream)

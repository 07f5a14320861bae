"""Scores an image by the words that Tesseract reads from it."""

import io
import os
import re
import subprocess
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

import segtool
from training.sets import set_folders


class Transcribed(NamedTuple):
    name: str
    path: Path
    text: str

    def mask_file(self, **options: object) -> bytes:
        """Return the mask as a PNG with its resolution, which Tesseract's layout uses."""
        page = next(segtool.read(self.path))
        result = segtool.segment(page.pixels, **options)
        scale = result.details.get("scale", 1)
        return _png(result.mask, dpi=page.dpi and [scale * each for each in page.dpi])


def _png(image: np.ndarray, **options: object) -> bytes:
    Image.fromarray(image).save(png := io.BytesIO(), "PNG", compress_level=1, **options)
    return png.getvalue()


def load_texts(folders: Iterable[str]) -> dict[str, list[Transcribed]]:
    """Sets of `SET/images/NAME.*` with `SET/text/NAME.txt`."""
    return {
        home.name: [
            Transcribed(path.stem, path, (home / "text" / f"{path.stem}.txt").read_text("utf-8"))
            for path in sorted((home / "images").iterdir())
        ]
        for home in set_folders(folders)
    }


def read_text(image: np.ndarray | bytes) -> str:
    data = image if isinstance(image, bytes) else _png(image)
    environment = os.environ | {"OMP_THREAD_LIMIT": "1"}
    return subprocess.run(
        ["tesseract", "-", "-"], input=data, capture_output=True, check=True, env=environment
    ).stdout.decode()


def word_score(image: np.ndarray | bytes, text: str) -> float:
    """The F-measure of the words, in capitals and in any order."""
    found, wanted = (Counter(re.findall(r"\w+", each.upper())) for each in (read_text(image), text))
    return 200 * (found & wanted).total() / max(found.total() + wanted.total(), 1)

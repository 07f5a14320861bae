"""A folder with a file for each input, as `--roi` and `--from-labels` take."""

import os
import re
from collections import defaultdict
from functools import lru_cache
from typing import NamedTuple

from segtool.errors import SegtoolError, UsageError
from segtool.files.formats import named_like_image

# What segtool and other tools add to an image's name.
_ENDING = re.compile(r"[._-](cp_masks|masks?|labels?|seg|rois?|roiset|region|annotations?)\Z")


class Companions(NamedTuple):
    flag: str
    path: str
    suffixes: tuple[str, ...]  # of the files that it takes besides images
    run: str  # so that a later run in the same process lists the folder afresh

    def __str__(self) -> str:
        return "folder"  # a report has the digest of its own file instead, if it has one

    def find(self, *stems: str) -> str:
        """Return the one file that is named after the first of these stems that has any."""
        for stem in stems:
            folder, name = os.path.split(stem)
            found = _listing(self, os.path.join(self.path, folder)).get(name.casefold(), [])
            # A folder of segtool's results has masks or overlays beside the labels.
            found = [each for each in found if ".labels." in os.path.basename(each)] or found
            if len(found) > 1:
                names = " and ".join(map(os.path.basename, found))
                raise SegtoolError(f"{self.flag} has both {names} for it; remove one", "ambiguous")
            if found:
                return found[0]
        name = os.path.basename(stems[0])
        raise SegtoolError(
            f"the folder of {self.flag} has no file for it; add one with a name such as {name}.tif",
            "no-companion",
        )


@lru_cache(maxsize=64)
def _listing(companions: Companions, folder: str) -> dict[str, list[str]]:
    try:
        names = sorted(os.listdir(folder)) if os.path.isdir(folder) else []
    except OSError as error:
        raise UsageError(
            f"{folder} cannot be read ({error.strerror}); check its permissions"
        ) from None
    found = defaultdict(list)
    for name in names:
        if name.lower().endswith(companions.suffixes) or named_like_image(name):
            stem = os.path.splitext(name)[0].casefold()
            for key in {stem, _ENDING.sub("", stem), _ENDING.sub("", stem.removesuffix(".ome"))}:
                found[key].append(os.path.join(folder, name))
    return found

"""`--metadata`: columns from the names of the files, such as their plates and wells."""

import os
import re
from typing import NamedTuple

from segtool.core.file_pattern import wildcard_regex
from segtool.errors import UsageError

_FIELD = re.compile(r"\{([A-Za-z]\w*)\}", re.ASCII)


class NamePattern(NamedTuple):
    text: str

    @property
    def names(self) -> list[str]:
        return _FIELD.findall(self.text)

    def values(self, path: str) -> dict[str, str]:
        """Match the end of a path, with as many folders as the pattern has, or return {}."""
        tail = "/".join(os.path.abspath(path).split(os.sep)[-1 - self.text.count("/") :])
        regex, bare = wildcard_regex(self.text), os.path.splitext(tail)[0].removesuffix(".ome")
        found = re.fullmatch(regex, bare) or re.fullmatch(regex, tail)
        return found.groupdict() if found else {}


def parse_name_pattern(given: object) -> NamePattern:
    names = (pattern := NamePattern(str(given))).names
    if not names or len(set(names)) < len(names) or {*"{}"} & {*_FIELD.sub("", pattern.text)}:
        raise UsageError(
            "--metadata must be the files' name with each column once in braces, and * for any "
            f'other text, such as "{{plate}}_{{well}}_*", not {given!r}'
        )
    return pattern

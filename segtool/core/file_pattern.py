"""The pattern of `--combine`, such as `_z{Z}_{C}.tif`, and the natural order of names."""

import os
import re
from collections.abc import Collection
from decimal import Decimal
from typing import NamedTuple

from segtool.errors import UsageError

_FIELD = re.compile(r"\{([CZT])\}", re.IGNORECASE)
# With nothing before it, a field takes a whole number or word, and not only its last character.
_LEADING_FIELD = r"(?<!\d)\d+|(?<![^\W\d_])[^\W\d_]+\d*?"
# After a word, a dash may be a hyphen, unless the word is the letter of an axis.
_NUMBER = re.compile(r"([ztZT]?|[^0-9]*?(?=[0-9]))([-+]?[0-9]{1,99}(?:[.,][0-9]{1,99})?)([^0-9]*)")


def wildcard_regex(text: str, leading: str = "") -> str:
    """Translate a pattern with {fields} and *, which each match within one name.

    A field at the very start takes what `leading` matches, if that is given.
    """
    first, *parts = re.split(r"(\{\w+\}|\*+)", text)
    regex = re.escape(first)
    for number in range(0, len(parts), 2):
        token, literal = parts[number : number + 2]
        is_leading = leading and not (number or first or token[0] == "*")
        wild = (
            "[^/]*?"
            if token[0] == "*"
            else f"(?P<{token[1:-1]}>{leading if is_leading else '[^/]+?'})"
        )
        # The first place that fits is as good as any, and trying the others could take ages.
        is_final = is_leading or number == len(parts) - 2
        regex += f"{wild}{re.escape(literal)}" if is_final else f"(?>{wild}{re.escape(literal)})"
    return regex


class FilePattern(NamedTuple):
    text: str

    def __str__(self) -> str:
        return self.text

    @property
    def axes(self) -> str:
        """The axes that it names, slowest first."""
        named = _FIELD.findall(self.text.upper())
        return "".join(axis for axis in "TZC" if axis in named)

    def match(self, path: str) -> tuple[str, dict[str, str]] | None:
        """Return what comes before the pattern in a path, and the text of each field."""
        pattern = wildcard_regex(
            _FIELD.sub(lambda field: field[0].upper(), self.text), _LEADING_FIELD
        )
        found = re.fullmatch(f"(.*){pattern}", path.replace(os.sep, "/"), re.DOTALL)
        return found and (path[: found.end(1)], found.groupdict())

    def filled(self, fields: dict[str, str]) -> str:
        return _FIELD.sub(lambda field: fields[field[1].upper()], self.text)


def parse_pattern(given: object) -> FilePattern:
    named = _FIELD.findall(str(given).upper())
    if not named or len(set(named)) < len(named) or "{" in _FIELD.sub("", str(given)):
        raise UsageError(
            "--combine must be the end of the files' names, with {C}, {Z} or {T} once where they "
            f"differ, such as '_z{{Z}}_{{C}}.tif', not {given!r}"
        )
    return FilePattern(str(given))


def natural_key(name: str) -> tuple[list[int | str], str]:
    """Return a key by which 2 comes before 10."""
    parts = re.split(r"(\d{1,100})", name.casefold())
    return [int(part) if n % 2 else part for n, part in enumerate(parts)], name


def in_order(texts: Collection[str]) -> list[str]:
    """Sort a field's texts. Numbers with a sign or a point go by their value, as in -1.5um."""
    natural = sorted(texts, key=natural_key)
    found = [match for text in natural if (match := _NUMBER.fullmatch(text))]
    if len(found) < len(natural) or len({(match[1], match[3]) for match in found}) > 1:
        return natural
    return [match[0] for match in sorted(found, key=lambda m: Decimal(m[2].replace(",", ".")))]

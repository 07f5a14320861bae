"""What `-o` and `--format` mean for masks."""

import os
from dataclasses import replace

from segtool.batch.identity import resolved
from segtool.batch.job import Target
from segtool.batch.naming import STREAM
from segtool.core.lazy import extra
from segtool.core.mask_formats import MASK_FORMATS, MASK_SUFFIXES
from segtool.errors import UsageError
from segtool.files.formats import named_like_image
from segtool.options.config import Config
from segtool.sinks.tables import TABLE_ENDING


def mask_target(config: Config) -> tuple[Config, Target]:
    """Check the outputs, and return the config with the format of the masks settled."""
    tables = {name: path for name in ("summary", "table") if (path := getattr(config, name))}
    for name, path in tables.items():
        if not path.lower().endswith(".csv"):
            raise UsageError(f"--{name} {path}: give a file name that ends in .csv")
        if config.measure and path.lower().endswith(TABLE_ENDING):
            raise UsageError(
                f"each file's table is named *{TABLE_ENDING}; give --{name} another name"
            )
    if len(set(map(os.path.realpath, tables.values()))) < len(tables):
        raise UsageError("--summary and --table name the same file; give each its own")
    if config.explain:
        extra("matplotlib", "plot", "--explain")
    folder, stem, mask_format, suffix = _read_destination(config)
    if mask_format != "pdf" and (config.no_text or config.scans_only):
        name = "--no-text" if config.no_text else "--scans-only"
        raise UsageError(f"{name} applies to PDF output; add --format pdf")
    return replace(config, format=mask_format), Target(folder, stem, suffix)


def _read_destination(config: Config) -> tuple[str, str | None, str, str]:
    """Interpret `-o` and `--format` as (folder, the stem of a named file, format, suffix)."""
    output, chosen = config.output, config.format
    if output == STREAM or os.path.isdir(resolved(output)) or not named_like_image(output):
        return output or ".", None, chosen or "png", MASK_FORMATS[chosen or "png"].suffix
    folder, name = os.path.split(output)
    stem, suffix = os.path.splitext(name)
    named = MASK_SUFFIXES.get(suffix.lower())
    if named is None:
        raise UsageError(f"{output}: masks are not written as {suffix}; use .png, .tif, .pbm, .pdf")
    if chosen and MASK_FORMATS[chosen].suffix.endswith(MASK_FORMATS[named].suffix):
        return folder, stem, chosen, suffix
    if chosen and "format" not in config.from_file:
        raise UsageError(f"{output} contradicts --format {chosen}; leave one of them out")
    return folder, stem, named, suffix

"""`segtool.count`."""

import os
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from segtool.batch.calling import Path, paths_of, process_array, raise_failures, results_of
from segtool.batch.plan import plan_batch
from segtool.files.tables import read_columns
from segtool.jobs.counting.job import COUNT
from segtool.jobs.counting.options import CountConfig
from segtool.jobs.counting.sinks.image_table import (
    image_columns,
    image_rows,
    region_columns,
    region_rows,
)
from segtool.pipeline.result import Table, concatenated
from segtool.pipeline.stack_result import StackResult
from segtool.settings.configure import configure

_TEXT = ("file", "unit", "warnings", "error", "region")


@dataclass(frozen=True, eq=False, repr=False)
class Counts:
    """What `count` returns. Each table is a dict of columns, which ``pandas.DataFrame`` accepts.

    Attributes
    ----------
    objects, images : dict of ndarray
        The columns of ``objects.csv`` and ``images.csv``.
    spots : dict of ndarray or None
        With ``spots=``, the columns of ``spots.csv``.
    regions : dict of ndarray or None
        With dishes or outlines as ``roi=``, the columns of ``regions.csv``.
    labels, cells : ndarray of int or None
        For an array: the objects, and with ``grow=`` their cells.
    warnings : list of dict
        A ``code`` and a ``message`` for each warning, and for files the ``file``.
    """

    objects: Table
    images: Table
    spots: Table | None
    warnings: list[dict[str, Any]]
    labels: np.ndarray | None = None
    cells: np.ndarray | None = None
    regions: Table | None = None

    def __repr__(self) -> str:
        return (
            f"<Counts of {len(self.objects['object'])} objects in {len(self.images['page'])} rows>"
        )


def count(
    inputs: Any, output: Path | None = None, *, method: str | None = None, **options: Any
) -> Counts:
    """Count and measure objects, as ``segtool count`` does.

    Parameters
    ----------
    inputs : path, iterable of paths, array_like or Page
        Image files and folders, or one image as `segment` takes it. A stack needs ``axes=``.
    output : path, optional
        For files: the folder in which to write all that the command writes. By default nothing is
        kept on disk.
    method : str, optional
        A thresholding method to use in place of count's own network.
    **options
        The options of the command, with ``_`` in place of ``-``, such as ``keep="area > 50"`` or
        ``grow=5``. ``volume=True`` is ``--3d``. ``roi`` and ``from_labels`` may be arrays.

    Returns
    -------
    Counts

    Raises
    ------
    ValueError
        If an option is unknown or not valid.
    segtool.errors.SegtoolError
        If a file has failed. The others are done first, and are in `output` if that is given.

    Examples
    --------
    >>> import numpy as np, segtool
    >>> y, x = np.ogrid[:60, :120]
    >>> discs = np.hypot(y - 30, x % 60 - 30) < 12
    >>> segtool.count(discs, method="otsu", objects="bright").images["count"].tolist()
    [2]
    """
    if not (isinstance(inputs, str | os.PathLike | Sequence) or hasattr(inputs, "__array__")):
        inputs = list(inputs)
    first = inputs[0] if isinstance(inputs, Sequence) and len(inputs) else inputs
    if hasattr(inputs, "__array__") or not isinstance(first, str | os.PathLike):
        given = options | ({} if output is None else {"output": output})
        return _count_array(inputs, configure(method, given, ("pixels",), kind=CountConfig))
    with tempfile.TemporaryDirectory() as scratch:
        folder = scratch if output is None else output
        return _count_files(
            paths_of(inputs), configure(method, options | {"output": folder}, kind=CountConfig)
        )


def _count_files(paths: list[str], config: CountConfig) -> Counts:
    plan = plan_batch(COUNT, paths, replace(config, dry_run=False))
    warnings, errors = [], []
    for done in results_of(plan):
        report = done.report
        errors += [report["error"]] if report["error"] else []
        file = {"file": report["input"]["path"]}
        warnings += [file | warning for page in report["pages"] for warning in page["warnings"]]
    raise_failures(errors)
    tables = {
        os.path.basename(each.path).partition(".")[0]: read_columns(
            each.path, texts=(*_TEXT, *config.columns_from_name(""))
        )
        for each in plan.outputs
        if each.path.endswith(".csv")
    }
    return Counts(
        tables["objects"],
        tables["images"],
        tables.get("spots"),
        warnings,
        regions=tables.get("regions"),
    )


def _count_array(image: Any, config: CountConfig) -> Counts:
    results = process_array(
        COUNT,
        image,
        config,
        None if config.channel == "luma" or config.parameters.get("model") else config.channel,
    )
    tables = {
        name: concatenated([part for result in results for part in result.tables.get(name, ())])
        for name in results[0].tables
    }
    pages = [
        {"page": each.index + 1, "plane": each.plane or {}, "warnings": each.warnings}
        | ({"summary": each.summary} if each.summary else {})
        for each in results
    ]
    images, regions = (
        _as_columns(list(rows(pages, tables["objects"], config.volume)), columns(config))
        for rows, columns in ((image_rows, image_columns), (region_rows, region_columns))
    )

    def layer(name: str) -> np.ndarray | None:
        if name not in results[0].layers or not config.axes:
            return results[0].layers.get(name)
        planes = [replace(each, layers={"objects": each.layers[name]}) for each in results]
        return StackResult(planes, config.axes, np.shape(image)).labels

    warnings = list({w["message"]: w for each in results for w in each.warnings}.values())
    return Counts(
        tables["objects"],
        images,
        tables.get("spots"),
        warnings,
        layer("objects"),
        layer("cells"),
        regions or None,
    )


def _as_columns(rows: list[dict[str, Any]], names: list[str]) -> Table:
    return {
        name: np.array([np.nan if row[name] is None else row[name] for row in rows])
        for name in names
        if rows and name in rows[0]
    }

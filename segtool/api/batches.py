"""`segtool.run`."""

import os
import warnings
from collections.abc import Iterable, Iterator
from typing import Any

from segtool.batch.plan import Plan, plan_batch
from segtool.batch.runner import execute
from segtool.configure import configure
from segtool.errors import SegtoolError
from segtool.sinks.base import FileResult

Path = str | os.PathLike[str]


def run(
    inputs: Path | Iterable[Path], output: Path = "segmented", method: str = "auto", **options: Any
) -> Iterator[FileResult]:
    """Run a batch as ``segtool METHOD`` does, and write the same bytes.

    The options and the inputs are checked at once. The files are processed as you iterate, and
    the batch's own tables appear after the last.

    Parameters
    ----------
    inputs : path or iterable of paths
        Image files, and folders to search for them.
    output : path, default "segmented"
        The folder for masks and reports. With one input, it can also be a file name.
    method : str, default "auto"
        The thresholding method. ``segtool methods`` lists them all.
    **options
        The options of the command line, with ``_`` in place of ``-``, such as ``resume=True`` or
        ``table="all.csv"``. ``volume=True`` is ``--3d``. Nothing is printed, so ``json``,
        ``quiet`` and ``verbose`` have no effect.

    Returns
    -------
    iterator of FileResult
        For each file in order, its ``report``, and whether ``resume`` has ``skipped`` it. A file
        that fails has the ``status`` "error" in its report, and the others go on.

    Raises
    ------
    ValueError
        If the method or an option is unknown, a value is not valid, or no image is found.
    segtool.errors.SegtoolError
        During iteration, if the batch has to stop, as on a full disk. After the last file, if a
        folder could not be searched, a file is missing from a table of the batch, or with
        ``strict=True`` a file has a warning.

    Examples
    --------
    >>> import segtool
    >>> for done in segtool.run("scans", "masks", "sauvola", window=51):  # doctest: +SKIP
    ...     print(done.report["input"]["path"], done.report["status"])
    """
    config = configure(method, options | {"output": output})
    return results_of(plan_batch(paths_of(inputs), config))


def paths_of(inputs: Path | Iterable[Path]) -> list[str]:
    return list(map(os.fsdecode, [inputs] if isinstance(inputs, str | os.PathLike) else inputs))


def results_of(plan: Plan) -> Iterator[FileResult]:
    """Yield each file's result, and then raise for what a command would fail with besides."""
    config, problems = plan.batch.config, list(plan.discovery.problems)
    if config.dry_run:
        for source, output in plan.listing():
            yield FileResult({"input": {"path": source}, "output": output}, skipped=True)
    for done in () if config.dry_run else execute(plan):
        problems += done.problems
        if config.strict and any(page["warnings"] for page in done.report["pages"]):
            problems.append(f"{done.report['input']['path']} has warnings")
        yield done
    for warning in plan.warnings:
        warnings.warn(warning, stacklevel=2)
    if problems := problems + plan.problems + plan.warnings * config.strict:
        raise SegtoolError("; ".join(problems[:10]))


def raise_failures(errors: list[dict[str, Any]]) -> None:
    """Raise one error for the `errors` of some reports, if there are any."""
    if errors:
        raise SegtoolError("; ".join(error["message"] for error in errors[:10]), errors[0]["code"])

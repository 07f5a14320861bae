"""From scans and photos to straight pages, in layers and with their text."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace

from segtool.core.ordering import submitted_in_order
from segtool.core.source import Page, Source, TextBoxes
from segtool.jobs.scanning.options import ScanConfig
from segtool.jobs.scanning.steps.page import scan_page
from segtool.kernels.bands import allowed_threads, thread_allowance
from segtool.pipeline.result import Result


def process_planes(source: Source, config: ScanConfig, order: Sequence[int]) -> Iterator[Result]:
    """Yield the result of each page. Cores that no other file needs work on the next pages."""

    def work(index: int, page: Page, boxes: TextBoxes, threads: int) -> Result:
        with thread_allowance(lambda: threads):
            return replace(scan_page(page, source.planes[index], boxes, config), index=index)

    def submit(index: int) -> Future[Result]:
        page, boxes = source.read(index), source.planes[index].text_boxes()
        return pool.submit(work, index, page, boxes, max(allowed_threads() // len(order), 1))

    with ThreadPoolExecutor(len(order)) as pool:
        for future in submitted_in_order(order, submit, allowed_threads):
            yield future.result()

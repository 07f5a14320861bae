"""`segtool scan`: from scans and photos to straight pages, in layers and with their text."""

from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace

from segtool.config import Config
from segtool.kernels.bands import allowed_threads, thread_allowance
from segtool.pipeline.result import Result
from segtool.pipeline.scanning.page import scan_page
from segtool.source import Page, Source


def scan_pages(source: Source, config: Config, order: Sequence[int]) -> Iterator[Result]:
    """Yield the result of each page. Cores that no other file needs work on the next pages."""

    def work(index: int, page: Page, threads: int) -> Result:
        with thread_allowance(lambda: threads):
            return replace(scan_page(page, source.planes[index], config), index=index)

    waiting: deque[Future[Result]] = deque()
    with ThreadPoolExecutor(len(order)) as pool:
        for index in order:
            threads = max(allowed_threads() // len(order), 1)
            waiting.append(pool.submit(work, index, source.read(index), threads))
            while len(waiting) >= allowed_threads():
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()

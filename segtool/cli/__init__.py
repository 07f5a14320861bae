"""The command line. Until a command runs, nothing here imports NumPy, Numba or an image library."""

import gc
import os
import sys
import threading


def main() -> None:
    """Run the command line as a process of its own."""
    # OpenBLAS would start a spinning thread for each core, and nothing here needs them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Importing Numba makes so many objects that the default limit spends 10% of it collecting.
    gc.set_threshold(200_000)
    from segtool.cli.root import cli

    try:
        cli(prog_name="segtool")
    except SystemExit as leaving:
        # A kernel cannot be interrupted, and Python would wait for its thread.
        busy = (thread for thread in threading.enumerate() if thread is not threading.main_thread())
        if isinstance(leaving.code, int) and leaving.code and any(busy):
            sys.stderr.flush()
            os._exit(leaving.code)
        gc.freeze()  # spares the last collections, 50 ms once Numba is loaded
        raise

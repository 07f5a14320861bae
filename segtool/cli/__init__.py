"""The command line. Until a command runs, nothing here imports NumPy, Numba or an image library."""

import gc
import os
import sys
import threading
import warnings


def main() -> None:
    """Run the command line as a process of its own."""
    # OpenBLAS would start a spinning thread for each core, and nothing here needs them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Importing Numba makes so many objects that the default limit collects hundreds of times.
    gc.set_threshold(200_000)
    if not sys.warnoptions:  # decoders remark on harmless flaws; what matters is in the report
        warnings.simplefilter("ignore")
    from segtool.cli.root import cli

    try:
        cli(prog_name="segtool")
    except SystemExit as leaving:
        # A kernel cannot be interrupted, and Python would wait for its thread.
        busy = (thread for thread in threading.enumerate() if thread is not threading.main_thread())
        if isinstance(leaving.code, int) and leaving.code and any(busy):
            sys.stderr.flush()
            os._exit(leaving.code)
        gc.freeze()  # spares collecting them all once more at exit
        raise

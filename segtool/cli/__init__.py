"""The command line. Until a command runs, nothing here imports NumPy, Numba or an image library."""

import gc
import os
import sys
import threading
import warnings

from segtool.cli.root import cli


def main() -> None:
    """Run the command line as a process of its own."""
    # OpenBLAS would start a spinning thread for each core, and nothing here needs them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Importing Numba makes so many objects that the default limit collects hundreds of times.
    gc.set_threshold(200_000)
    if not sys.warnoptions:  # decoders remark on harmless flaws; what matters is in the report
        warnings.simplefilter("ignore")
    _reopen_closed_streams()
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


def _reopen_closed_streams() -> None:
    """Open the null device for each standard stream that is closed.

    After `2>&-`, the next file opened would get that number, and libraries' messages with it.
    """
    for number, name in enumerate(("stdin", "stdout", "stderr")):
        try:
            os.fstat(number)
        except OSError:
            os.dup2(os.open(os.devnull, os.O_RDWR), number)
        if getattr(sys, name) is None and name != "stdout":  # data must not vanish in silence
            setattr(sys, name, open(os.devnull, "w" if number else "r"))  # noqa: SIM115

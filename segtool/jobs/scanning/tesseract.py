"""Runs the program Tesseract, for `scan --ocr`."""

import os
import re
import shutil
import subprocess
from functools import cache

from segtool.errors import SegtoolError, UsageError

_PATIENCE = 900  # seconds for one page


def check_languages(languages: str) -> None:
    """Raise an error that says what to install, unless Tesseract can read these languages."""
    if not shutil.which("tesseract"):
        raise UsageError(
            "--ocr needs the program Tesseract; install it with `apt install tesseract-ocr`, "
            "`brew install tesseract` or `conda install -c conda-forge tesseract`",
            "missing-extra",
        )
    listing = subprocess.run(["tesseract", "--list-langs"], capture_output=True, text=True).stdout
    known = listing.splitlines()[1:]
    for language in languages.split("+"):
        if language not in known:
            package = re.sub(r"\W|_", "-", language.lower())
            raise UsageError(
                f"Tesseract has no language {language!r}; install it, as with `apt install "
                f"tesseract-ocr-{package}`, or give --ocr one of: {', '.join(known)}",
                "missing-extra",
            )


@cache
def fits_spaces_into_words() -> bool:
    """Before 5.4, Tesseract squeezes a word and the space after it into the word's box."""
    done = subprocess.run(["tesseract", "--version"], capture_output=True, text=True)
    version = re.search(r"(\d+)\.(\d+)", done.stdout + done.stderr)
    return version is not None and (int(version[1]), int(version[2])) < (5, 4)


def read_text(pgm: bytes, languages: str, dpi: int) -> bytes:
    """Return a PDF whose one page has the image's words, invisible and in their places."""
    command = ["tesseract", "-", "-", "-l", languages, "--dpi", str(dpi)]
    command += ["-c", "textonly_pdf=1", "-c", "tessedit_create_pdf=1"]
    # Pages run side by side, and Tesseract's own threads would only wait for each other.
    environment = os.environ | {"OMP_THREAD_LIMIT": "1"}
    try:
        done = subprocess.run(
            command, input=pgm, capture_output=True, env=environment, timeout=_PATIENCE
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        cause = str(error)
    else:
        if not done.returncode and done.stdout.startswith(b"%PDF"):
            return done.stdout
        cause = done.stderr.decode(errors="replace").strip()[-200:] or f"status {done.returncode}"
    raise SegtoolError(
        f"Tesseract failed on it ({cause}); run again, or leave out --ocr", "ocr-failed"
    )

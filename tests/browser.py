import html
import json
import os
import re
import subprocess
from pathlib import Path


def seen_in_a_browser(path, script):
    """What `script` leaves in the title of a page, as JSON."""
    here = Path(path).absolute().parent
    (here / "test.html").write_text(Path(path).read_text() + script)
    flags = (
        "--headless --disable-gpu --disable-quic --no-first-run "
        "--disable-background-networking --disable-component-update --disable-sync "
        "--dump-dom --virtual-time-budget=20000 --window-size=1600,1200"
    )
    root = ["--no-sandbox"] if os.geteuid() == 0 else []
    words = [
        "chromium",
        *flags.split(),
        *root,
        f"--user-data-dir={here / 'profile'}",
        (here / "test.html").as_uri(),
    ]
    page = subprocess.run(words, capture_output=True, text=True, timeout=120, check=True).stdout
    return json.loads(html.unescape(re.search("<title>(.*?)</title>", page)[1]))

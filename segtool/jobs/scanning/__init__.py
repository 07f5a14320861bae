"""`segtool scan`: from scans and photos to a PDF. `steps/page.py` has its steps in order."""

from pathlib import Path

WEIGHTS = Path(__file__).with_name("weights")

"""`segtool scan`: from scans and photos to a PDF. `steps/page.py` has its steps in order."""

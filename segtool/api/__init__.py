"""The public functions that join several layers. `segtool` itself offers them."""

"""The method commands, which write a mask for each page."""

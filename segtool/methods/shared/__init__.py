"""What all methods share: levels, the region of interest, blank pages, flattening and sizes."""

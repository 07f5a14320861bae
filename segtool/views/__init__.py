"""Pictures for people: the comparison sheets, and the figure of `--explain`."""

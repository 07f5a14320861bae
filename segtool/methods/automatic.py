from segtool.methods.definition import Family

AUTOMATIC = Family("automatic", "")

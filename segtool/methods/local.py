from segtool.methods.definition import Family

LOCAL = Family("automatic", "")

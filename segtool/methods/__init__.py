"""Every method, by family.

The modules in this folder are read for `--help`, so they import NumPy and the kernels only
inside the functions that run.
"""

from segtool.errors import UsageError, did_you_mean
from segtool.methods import established as established  # adds to CLASSIC
from segtool.methods.automatic import AUTOMATIC
from segtool.methods.classic import CLASSIC
from segtool.methods.definition import Method
from segtool.methods.joint import JOINT
from segtool.methods.local import LOCAL
from segtool.methods.uneven import UNEVEN

FAMILIES = (AUTOMATIC, CLASSIC, JOINT, UNEVEN, LOCAL)
METHODS = {method.name: method for family in FAMILIES for method in family.methods}
_ALIASES = {alias: method for method in METHODS.values() for alias in method.aliases}


def find_method(name: str) -> Method:
    if method := METHODS.get(name) or _ALIASES.get(name):
        return method
    hint = did_you_mean(str(name), [*METHODS, *_ALIASES]) or " `segtool methods` lists them."
    raise UsageError(f"There is no method {name!r}.{hint}")

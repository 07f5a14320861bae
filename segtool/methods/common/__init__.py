"""Steps that methods of every family share: blank and constant pages, flattening and cutting."""

from typing import TYPE_CHECKING

from segtool.core.lazy import submodules

if TYPE_CHECKING:
    from segtool.methods.common import formula as formula
    from segtool.methods.common import light as light
    from segtool.methods.common import seeding as seeding

__getattr__ = submodules(__name__)

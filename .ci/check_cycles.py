"""Fails if any modules of the project import each other in a circle, even for type checking."""

import sys
from graphlib import CycleError, TopologicalSorter

import grimp

sys.path.insert(0, ".")
graph = grimp.build_graph("segtool", "training", "benchmarks", cache_dir=None)
imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
try:
    TopologicalSorter({module: found - {module} for module, found in imports.items()}).prepare()
except CycleError as error:
    sys.exit(f"These modules import each other in a circle: {' <- '.join(error.args[1])}")
print(f"No import circle among {len(imports)} modules.")

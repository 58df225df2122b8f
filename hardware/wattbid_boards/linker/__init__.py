"""Links the firmware's modules into a few, with few names: in MicroPython each name and module costs heap.

modules   reads the source, and sorts each module's names into constants, modules and definitions
simplify  strips what only readers and type checkers need
scopes    gives every variable a name that says which one it is
reach     keeps what the entry point can reach, and refuses what would hide that
chunks    groups that by the imports, inside functions, that load it
shedding  frees the code that only starting needs, once it has run
names     replaces the names with ones that MicroPython has in flash (rom), where that is safe (attributes)
"""

import ast
from collections.abc import Sequence
from pathlib import Path

from .chunks import split
from .modules import LinkError, Program
from .names import shorten
from .reach import Reach
from .shedding import plan_shedding

__all__ = ["LinkError", "link"]


def link(folders: Sequence[Path], module: str, name: str) -> dict[str, str]:
    """The source, by module name, of what `module.main` needs. The module `name` has that `main`.

    Imports are looked for in `folders`; any other is taken to be MicroPython's own.
    """
    reach = Reach(Program(folders), module)
    chunks = split(reach, name)
    shedding = plan_shedding(reach, chunks)
    shorten(reach, list(chunks.values()))
    if shedding:
        shedding.apply(chunks)
    return {key: ast.unparse(ast.fix_missing_locations(tree)) + "\n" for key, tree in chunks.items()}

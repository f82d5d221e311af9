"""Each paper's rules and bounds, in its own symbols and under its own numbers.

Nothing here calls a method's code. A module has `checks`, and `UNSEEN` for what a trace lacks.
"""

from types import ModuleType

from solvers.analysis.lemmas import (
    chi_yang_chen,
    darvay_rigo,
    el_ghami_wang,
    illes_rigo_torok,
    potra_liu,
)

LEMMAS: dict[str, ModuleType] = {
    "darvay-rigo": darvay_rigo,
    "potra-liu": potra_liu,
    "illes-rigo-torok": illes_rigo_torok,
    "chi-yang-chen": chi_yang_chen,
    "el-ghami-wang": el_ghami_wang,
}

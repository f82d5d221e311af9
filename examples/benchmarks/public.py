"""The public problems, found by name anywhere under one folder, such as a folder of clones."""

import csv
import os
import re
import tomllib
from contextlib import suppress
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import NamedTuple

from solvers import read

PUBLISHED = tomllib.loads(Path(__file__).with_name("published.toml").read_text("utf-8"))
SKIPPED = "Skipped: give the folder of public problems by --data or JORDAN_DATA."

# From the tests of Siconos's numerics. CONTACT has those with 600 unknowns or more.
BOX, CONTACT, SMALL_CONTACT = map(
    str.split,
    [
        "Buck2 RLCD deltasigma diodeBridge20 m3n2 relay1 relay_4x4",
        """Capsules-i100-889 Capsules-i122-1617 Capsules-i125-1213 FrictionContactProblem00237
        KaplasTower-i1061-4 RockPile_tob1 fc2d_granularflowonwall_02020_00213""",
        """BoxesStack1-i100000-32 Box_Stacks-i0122-82-5 Confeti-ex03-Fc3D-SBM Confeti-ex13-Fc3D-SBM
        FC3D_Example1 FrictionContactProblem00394 GFC3D_Example00_badly_scaled GFC3D_TwoRods1
        LMGC_100_PR_PerioBox-i00361-60-03000 NESpheres_30_1 OneObject-i100000-316 Rover1040
        Rover4396 gfc2d_granularflowonwall_00069_00350""",
    ],
)


class Entry(NamedTuple):
    name: str
    path: Path
    status: str = "solved"
    value: float | None = None
    tolerance: float = float("inf")

    def is_near(self, value, relative=0.0):
        if self.value is None:
            return True
        return abs(value - self.value) <= self.tolerance + relative * (1 + abs(self.value))


def _key(name):
    """The collections and their copies spell a name in several ways."""
    return re.sub(r"^(lp|lcp)_|_mlcp$|[^a-z0-9]", "", name.lower())


@cache
def _index(data):
    found = {}
    for folder, _, names in sorted(os.walk(data, followlinks=True)):
        for name in sorted(names):
            stem, suffix = os.path.splitext(name.lower().removesuffix(".gz"))
            found.setdefault((_key(stem), suffix), []).append(Path(folder, name))
    return found


def paths(data, name, suffixes):
    return [path for suffix in suffixes for path in _index(data).get((_key(name), suffix), [])]


def programs(data, collection):
    """The problems of a collection that are there. A value may be off by one in its last digit."""
    table = PUBLISHED[collection]
    words = table["values"].split()
    pairs = dict(zip(words[::2], words[1::2], strict=True))
    pairs |= {f"lpi_{name}": "infeasible" for name in table.get("infeasible", "").split()}
    for name, word in pairs.items():
        for path in paths(data, name, table["suffixes"])[:1]:
            if word == "?" or word.isalpha():
                yield Entry(name, path, "solved" if word == "?" else word)
                continue
            value, digit = float(word), 10.0 ** Decimal(word).as_tuple().exponent
            yield Entry(name, path, "solved", value, digit + table["relative"] * (1 + abs(value)))


def everything(data):
    """(collection, entry) for the published programs, FCLIB's files, and reference tables' files.

    docs/corpus.md gives the layout of such a table.
    """
    seen = set()
    for collection in PUBLISHED:
        for entry in programs(data, collection):
            seen.add(entry.path)
            yield collection, entry
    for name in CONTACT + SMALL_CONTACT:
        for path in paths(data, name, [".hdf5"])[:1]:
            seen.add(path)
            yield "fclib", Entry(name, path)
    for table in sorted(Path(data).rglob("reference*.csv")):
        for row in csv.DictReader(table.read_text("utf-8").splitlines()):
            path = table.parent / row["file"]
            if path in seen or not path.exists():
                continue
            status = row["status"].removesuffix(" or undecided")
            bounds = (float(row["objective"]), float(row["tolerance"])) if row["objective"] else ()
            yield path.parent.name, Entry(path.name, path, status, *bounds)


def siconos(data, names, friction=None):
    """(name, problem) for each of Siconos's problems that is there, as text, MAT or FCLIB."""
    for name in names:
        for path in paths(data, name, (".dat", ".mat", ".hdf5")):
            with suppress(ValueError):  # a copy may hold only the relaxation
                yield name, read(path, friction=friction)
                break

"""Redraw docs/figures/: python examples/figures/redraw.py

A page's figure comes from running the page, so that the two cannot drift apart.
"""

import runpy
import sys
from pathlib import Path
from unittest import mock

import matplotlib.pyplot as plt
from PIL import Image

from jordan import Orthant, SecondOrder
from solvers import (
    LCP,
    ConicProgram,
    DarvayRigo,
    ElGhamiWang,
    IllesRigoTorok,
    PotraLiu,
    gallery,
    plots,
    solve,
)

DOCS = Path(__file__).resolve().parents[2] / "docs"
PAGES = runpy.run_path(str(DOCS / "_ext/cells.py"))


def draw_page(page, destination):
    namespace = {"__name__": "__main__"}
    for cell in PAGES["cells"](page):
        # A stepper leaves no figure, and is slow to make.
        if cell.is_code and "plots.stepper(" not in cell.source:
            exec(cell.source, namespace)
        if cell.figure:
            save(destination / cell.figure)


def save(path):
    plt.savefig(path, dpi=110, bbox_inches="tight")
    plt.close("all")
    with Image.open(path) as picture:  # a palette makes the file several times smaller
        small = picture.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
    small.save(path, optimize=True)


def draw_readme_picture():
    figure = plt.figure(figsize=(13.5, 4), layout="constrained")
    left, middle, right = figure.subfigures(1, 3, width_ratios=[0.9, 1, 1.1])
    round_cone = LCP([[0.1, -1, 0], [1, 0.1, 0.3], [0, -0.3, 0.1]], [0.9, -1, 0], SecondOrder(3))
    run = solve(round_cone, DarvayRigo(theta=0.2), trace=True)
    plots.cone_iterates(run, left.add_subplot(projection="3d"))

    polygon = ConicProgram([-4, -5], [[-1, 0], [0, -1], [1, 1], [0, 1]], [0, 0, 4, 3], Orthant(4))
    run = solve(polygon, DarvayRigo(theta=0.6, mu=20), tol=0.01, trace=True)
    plots.feasible_region(run, middle.add_subplot())

    problem, _ = gallery.random_sufficient(30, kappa=1)
    methods = {
        "Darvay–Rigó": DarvayRigo(theta="adaptive"),
        "Potra–Liu": PotraLiu(),
        "Illés–Rigó–Török": IllesRigoTorok(),
        "El Ghami–Wang": ElGhamiWang(),
    }
    runs = {name: solve(problem, method, trace=True) for name, method in methods.items()}
    plots.convergence(runs, right.add_subplot())


def redraw(destination, pages):
    plt.switch_backend("agg")
    with mock.patch.object(sys, "argv", sys.argv[:1]):
        for page in pages:
            draw_page(page, destination)
    draw_readme_picture()
    save(destination / "readme.png")


if __name__ == "__main__":
    redraw(DOCS / "figures", PAGES["LESSONS"] + PAGES["EXAMPLES"])

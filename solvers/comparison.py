"""Several methods on several problems: the table that ends a paper."""

from __future__ import annotations

import csv
import io
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import asdict, dataclass, field, fields
from itertools import islice, product
from pathlib import Path
from statistics import fmean
from typing import Any

from jordan.arrays import whole_number
from solvers.batch import solve_each
from solvers.formats import read
from solvers.formats.atomic import replacing
from solvers.judges.judge import worst
from solvers.methods import LONG_STEPS, METHODS, method_from
from solvers.methods.labels import labels_of, numbered
from solvers.problems import Problem
from solvers.result import Result, Status
from solvers.support.display import html_table, inert, latex, text_table
from solvers.toolkit.method import Method

_VERDICTS = (Status.SOLVED, Status.INFEASIBLE, Status.UNBOUNDED)
_COLUMNS = ("iterations", "factorisations", "seconds", "error")
_NARROW_COLUMNS = ("iterations", "seconds", "error")  # for LaTeX, where methods stand side by side
_ERROR = "error"


class Latex(str):
    r"""A label for `compare` that `Comparison.to_latex` writes as it is. Any other is escaped.

    Examples
    --------
    >>> from solvers import LCP
    >>> table = compare({Latex(r"$\kappa = 0$"): LCP([[1]], [-2])}, ["lemke"])
    >>> r"$\kappa = 0$ &" in table.to_latex()
    True
    """

    __slots__ = ()


@dataclass(frozen=True)
class Entry:
    """One row of a `Comparison`, which is the run of one method on one problem.

    Attributes
    ----------
    problem : str
        The label of the problem.
    method : str
        The label of the method.
    status : str
        How the run ended, as the string of a `Status`; or "error" if the method's code raised an
        exception. Over several seeds, it is that of the first run with no verdict, if there is one.
    iterations : int or float
        The number of main iterations. For a method with inner iterations, it is the number of
        those, as in its paper. Over several seeds it is the mean, as the other costs are.
    seconds : float
        The time that the solve took.
    error : float or None
        The largest of the checked residuals. It is None if the run gave a certificate or raised an
        exception.
    embedded : bool
        Whether the method ran on a larger problem, because this one had no start for it.
    message : str
        The reason for the status.
    factorisations : int, float or None
        The number of Newton systems that were factored, as in `Result.factorisations`.
    """

    problem: str
    method: str
    status: str
    iterations: float
    seconds: float
    error: float | None
    embedded: bool
    message: str
    factorisations: float | None = None

    @property
    def decided(self) -> bool:
        """Whether the status is a verdict, that is "solved", "infeasible" or "unbounded"."""
        return self.status in _VERDICTS

    def cells(self, columns: Sequence[str]) -> list[str]:
        """The figures as text.

        :meta private:
        """
        error = "" if self.error is None else f"{self.error:.1e}"
        shown = {
            "iterations": _count(self.iterations) + "*" * self.embedded,
            "factorisations": _count(self.factorisations),
            "seconds": f"{self.seconds:.3g}",
            "error": self.status if self.status in _VERDICTS[1:] else error,
        }
        return ["" if self.status == _ERROR else shown[name] for name in columns]


def _count(value: float | None) -> str:
    return "" if value is None else str(value) if isinstance(value, int) else f"{value:.1f}"


@dataclass(frozen=True, repr=False)
class Comparison:
    """What `compare` returns: a table of the runs of several methods on several problems.

    It prints as text, or as HTML in a notebook. A star after a count of iterations marks a run on
    an embedding, which is a larger problem that is used when the method has no start.
    `table[problem, method]` is the `Result` of one run, where each index is a label or a position.
    An unknown label raises KeyError.

    Attributes
    ----------
    problems : tuple of str
        The labels of the problems.
    methods : tuple of str
        The labels of the methods.
    rows : tuple of Entry
        One entry for each run, with all the methods on the first problem first. Each has the fields
        `problem`, `method`, `status`, `iterations`, `seconds`, `error` (the largest checked
        residual, or None), `embedded`, `message` and `factorisations`.
    results : tuple of Result
        The results, in the order of `rows`. With several seeds, each is the one that gave its row's
        status.
    columns : tuple of str or None
        The figures that the printed table and `to_latex` show; None for the usual ones.

    Examples
    --------
    >>> from solvers import LCP
    >>> table = compare({"tiny": LCP([[1]], [-2])}, ["lemke"])
    >>> table.rows[0].status, table["tiny", "lemke"].x
    ('solved', array([2.]))
    """

    problems: tuple[str, ...]
    methods: tuple[str, ...]
    rows: tuple[Entry, ...]
    results: tuple[Result, ...] = field(compare=False)
    columns: tuple[str, ...] | None = None

    def __getitem__(self, key: tuple[str | int, str | int]) -> Result:
        places = []
        for wanted, labels in zip(key, (self.problems, self.methods), strict=True):
            if (label := labels[wanted] if not isinstance(wanted, str) else wanted) not in labels:
                raise KeyError(f"{wanted!r} is not one of {', '.join(labels)}")
            places.append(labels.index(label))
        return self.results[places[0] * len(self.methods) + places[1]]

    def to_dict(self) -> dict[str, list[Any]]:
        """Return the table by columns, in a form that a data frame takes.

        Returns
        -------
        dict of str to list
            One list for each field of `rows`, with one item for each run.
        """
        return {f.name: [getattr(row, f.name) for row in self.rows] for f in fields(Entry)}

    def to_csv(self, path: str | os.PathLike[str] | None = None) -> str:
        """Return the table as CSV text, and optionally save it.

        There is a header, and then one line for each run, with the fields of `rows`.

        Parameters
        ----------
        path : str or os.PathLike, optional
            A file to write the text to. By default nothing is written.

        Returns
        -------
        str
            The text, whether or not it was written.

        Raises
        ------
        OSError
            If the file cannot be written.
        """
        writer = csv.writer(text := io.StringIO(), lineterminator="\n")
        writer.writerow(f.name for f in fields(Entry))
        for row in self.rows:
            writer.writerow(inert(v) if isinstance(v, str) else v for v in asdict(row).values())
        return _saved(text.getvalue(), path)

    def to_latex(self, path: str | os.PathLike[str] | None = None) -> str:
        """Return the table as a LaTeX tabular, and optionally save it.

        There is one line for each problem, with the chosen columns for each method; by default the
        iterations, the seconds and the error. A run with no verdict shows its status in place of
        the first. Labels are escaped, unless they are `Latex`. The text needs no LaTeX package.

        Parameters
        ----------
        path : str or os.PathLike, optional
            A file to write the text to. By default nothing is written.

        Returns
        -------
        str
            The text, whether or not it was written.

        Raises
        ------
        OSError
            If the file cannot be written.
        """
        count, columns = len(self.methods), self.columns or _NARROW_COLUMNS
        span = rf"\multicolumn{{{len(columns)}}}{{c}}"
        head = ["", *(f"{span}{{{_as_latex(label)}}}" for label in self.methods)]
        lines = [rf"\begin{{tabular}}{{l{'r' * len(columns) * count}}}", r"\hline"]
        lines += [" & ".join(names) + r" \\" for names in (head, ["problem", *columns * count])]
        lines.append(r"\hline")
        for k, problem in enumerate(self.problems):
            cells = [problem]
            for row in self.rows[k * count : (k + 1) * count]:
                first, *others = row.cells(columns)
                failure = row.message.partition(":")[0] if row.status == _ERROR else row.status
                cells += [first if row.decided else failure, *others]
            lines.append(" & ".join(map(_as_latex, cells)) + r" \\")
        return _saved("\n".join([*lines, r"\hline", r"\end{tabular}", ""]), path)

    def _table(self) -> tuple[list[str], list[list[str]]]:
        columns = self.columns or _COLUMNS
        rows = [
            [r.problem, r.method, r.status, *r.cells(columns), "" if r.decided else r.message[:70]]
            for r in self.rows
        ]
        return ["problem", "method", "status", *columns, "note"], rows

    def __repr__(self) -> str:
        return text_table(*self._table())

    def _repr_html_(self) -> str:
        return html_table(*self._table())


def compare(
    problems: Iterable[Any] | Mapping[Any, Any] | Problem,
    methods: Iterable[Any] | Mapping[Any, Any] | Method | str | None = None,
    *,
    executor: Executor | None = None,
    progress: bool = False,
    columns: Sequence[str] | None = None,
    seeds: Iterable[Any] | int | None = None,
    **options: Any,
) -> Comparison:
    """Run each method on each problem, and tabulate the cost and the error.

    A method that raises an exception gets the status "error" there, with the exception as its
    message. A built-in method that refuses a problem gets "stalled".

    Parameters
    ----------
    problems : iterable, dict or a single problem
        The problems, or names of files to `read`. The keys of a dictionary are the labels.
        Otherwise a file is labelled by its name, and a problem by its position, counted from 1.
        With `seeds`, an item may be a function that takes a seed and returns a problem, or a tuple
        that begins with one, as the gallery's random functions do.
    methods : iterable, dict or a single method, optional
        The methods, as instances or names. The keys of a dictionary are the labels. Otherwise a
        method is labelled by its name, and by the parameters in which it differs from others of
        that name. The default is the five papers' methods, each set to take long steps.
    executor : concurrent.futures.Executor, optional
        A pool of threads or processes to solve in, or a Dask client. With the `batch` extra, each
        worker is held to one BLAS thread. By default the solves run in turn, in this process.
    progress : bool, default False
        Whether to draw a progress bar, which needs the `batch` extra.
    columns : sequence of str, optional
        The figures to print and to set in LaTeX, in order, from "iterations", "factorisations",
        "seconds" and "error". `to_csv` and `to_dict` always have all of them.
    seeds : iterable or int, optional
        The seeds for each function among the problems, or their number, counted from 0. Its rows
        then have the mean costs and the largest error.
    **options
        Keyword arguments of `solve`, such as `tol` or `time_limit`. They apply to each solve on its
        own.

    Returns
    -------
    Comparison
        The table, which also holds every `Result`.

    Raises
    ------
    ValueError
        If there is no problem or no method, a method's or a column's name is unknown, a file
        holds no valid problem, or `tol`, `max_iter` or `time_limit` is out of range.
    TypeError
        If an item or `executor` has the wrong type, or an option is unknown.
    OSError
        If a file cannot be opened.
    ImportError
        If `progress` or a file needs an extra that is not installed.

    Examples
    --------
    >>> from solvers import PotraLiu, gallery
    >>> compare([gallery.murty(5)], [PotraLiu(1), PotraLiu(4), "lemke"]).methods
    ('potra-liu (order=1)', 'potra-liu (order=4)', 'lemke')
    """
    if columns is not None:
        columns = (columns,) if isinstance(columns, str) else tuple(columns)
        if not columns or set(columns) - set(_COLUMNS):
            raise ValueError(f"columns must be some of {', '.join(_COLUMNS)}; not {columns}")
    names, samples = _samples(problems, seeds)
    labels, chosen = _listed(
        LONG_STEPS if methods is None else methods, "methods", Method | str | None
    )
    chosen = [method_from(method) for method in chosen]
    names, labels = _distinct(names), _distinct(labels or labels_of(chosen))
    cells = [*product(samples, chosen)]
    jobs = [(problem, method) for sample, method in cells for problem in sample]
    solved, rows, results = iter(solve_each(jobs, executor, progress, options)), [], []
    for pair, (sample, method) in zip(product(names, labels), cells, strict=True):
        runs = [*islice(solved, len(sample))]
        results.append(next((r for r in runs if r.status not in _VERDICTS), runs[0]))
        rows.append(_entry(*pair, _status(results[-1], method), results[-1].message, runs))
    return Comparison(tuple(names), tuple(labels), tuple(rows), tuple(results), columns)


def _samples(
    problems: Any, seeds: Iterable[Any] | int | None
) -> tuple[list[str], list[list[Problem]]]:
    """The labels, and for each the problems over which its row is a mean."""
    kinds: Any = (Problem, str, os.PathLike)
    if seeds is not None:
        kinds += (Callable,)
        seeds = [*seeds] if isinstance(seeds, Iterable) else range(whole_number(seeds, "seeds"))
        if not seeds:
            raise ValueError("seeds is empty, so there is nothing to compare")
    names, items = _listed(problems, "problems", kinds)
    samples, labels = [], []
    for k, item in enumerate(items, 1):
        is_file = isinstance(item, str | os.PathLike)
        labels.append(Path(item).name if is_file else str(k))
        if is_file or isinstance(item, Problem):
            samples.append([read(item) if is_file else item])
        else:
            made = [item(seed) for seed in seeds or ()]
            firsts = [each[0] if isinstance(each, tuple) else each for each in made]
            samples.append(_listed(firsts, "problems", Problem)[1])
    return names or labels, samples


def _distinct(labels: list[str]) -> list[str]:
    pairs = zip(labels, numbered(labels), strict=True)
    return [Latex(new) if isinstance(old, Latex) else new for old, new in pairs]


def _as_latex(text: str) -> str:
    return text if isinstance(text, Latex) else latex(text)


def _listed(given: Any, name: str, kinds: Any) -> tuple[list[str], list[Any]]:
    """The user's labels, if any, and the items."""
    if isinstance(given, Mapping):
        labels = [key if isinstance(key, Latex) else str(key) for key in given]
        items = [*given.values()]
    else:
        alone = isinstance(given, str) or not isinstance(given, Iterable)
        labels, items = [], [given] if alone else [*given]
    if not items:
        raise ValueError(f"{name} is empty, so there is nothing to compare")
    for item in items:
        if not isinstance(item, kinds):
            raise TypeError(f"{name} must hold {name} or their names, not {item!r:.60}")
    return labels, items


def _status(result: Result, method: Method) -> str:
    """A result with no method stands for an exception."""
    is_refusal = type(method) in METHODS.values() and result.message.startswith("ValueError")
    return _ERROR if result.method is None and not is_refusal else result.status.value


def _entry(problem: str, method: str, status: str, message: str, runs: list[Result]) -> Entry:
    def mean(values: Sequence[float]) -> float:
        return values[0] if len(values) == 1 else fmean(values)

    counts = [r.iterations if r.inner_iterations is None else r.inner_iterations for r in runs]
    errors = [value for r in runs if r.certificate is None for value in r.residuals.values()]
    factored = [r.factorisations for r in runs if r.factorisations is not None]
    return Entry(
        problem,
        method,
        status,
        iterations=mean(counts),
        seconds=mean([r.seconds for r in runs]),
        error=worst(*errors) if errors else None,
        embedded=any(r.embedded for r in runs),
        message=message,
        factorisations=mean(factored) if factored else None,
    )


def _saved(text: str, path: str | os.PathLike[str] | None) -> str:
    if path is not None:
        with replacing(path) as stream:
            stream.write(text.encode())
    return text

"""Each solver as a function from a problem to (run, convert).

Only `run`, which sets the solver up and solves, is timed. So no peer pays for the conversion to its
own format, nor for `convert`, which gives x for an LCP and (x, y) for a program.
"""

import os
import shutil
import subprocess
import tempfile
from importlib.util import find_spec
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from accuracy import factors
from scipy import sparse

from jordan import Symmetric
from solvers import LCP, ConicProgram, solve, write


def jordan(p, threads):
    if isinstance(p, LCP):
        return lambda: solve(LCP(p.M, p.q, p.cone)), lambda result: result.x

    def convert(result):
        if result.certificate is None:
            return result.x, result.y
        ray = result.certificate
        return (0 * result.x, ray) if result.status == "infeasible" else (ray, 0 * result.y)

    return lambda: solve(
        ConicProgram(p.c, p.A, p.b, p.cone, equalities=p.equalities, P=p.P)
    ), convert


def as_program(problem):
    """min ½x'Px + c'x with b - Ax in the cone. An LCP is posed in the smaller form if symmetric."""
    cone = list(factors(problem.cone))
    if not isinstance(problem, LCP):
        P = sparse.csc_matrix((problem.c.size,) * 2 if problem.P is None else problem.P)
        data = {"c": problem.c.copy(), "A": sparse.csc_matrix(problem.A), "b": problem.b.copy()}
        return SimpleNamespace(P=P, **data, m=problem.equalities, cone=cone, answer=lambda *z: z)
    M, q = sparse.csc_matrix(problem.M), problem.q.copy()
    A, b, P = -sparse.identity(q.size, format="csc"), 0 * q, M
    if abs(M - M.T).max() > 1e-12 * abs(M).max():
        cone += [(kind, n, where + q.size) for kind, n, where in cone]
        A, b, P = sparse.vstack([A, -M], "csc"), np.r_[b, q], M + M.T
    return SimpleNamespace(P=P, c=q, A=A, b=b, m=0, cone=cone, answer=lambda x, y: x)


def either_side(p):
    """The program, and its dual if it is in standard form: Ax = b with x in the cone."""
    yield p
    n, m = p.c.size, p.m
    if p.P.nnz or p.A.shape[0] != m + n or p.b[m:].any() or (p.A[m:] + sparse.identity(n)).nnz:
        return
    A = -p.A[:m].T.tocsc()
    dual = {"P": sparse.csc_matrix((m, m)), "c": p.b[:m], "A": A, "b": p.c, "m": 0, "cone": p.cone}
    yield SimpleNamespace(**dual, answer=lambda u, z: (z, np.r_[u, p.c - A @ u]))


def full_matrices(p):
    """T that maps the cone's rows to: half lines, second-order cones, then whole matrices."""
    blocks, dims = [], {"l": 0, "q": [], "s": []}
    for kind, n, where in sorted(p.cone, key=lambda factor: factor[0]):
        weights = np.ones(where.size)
        if kind == "s":
            index = np.zeros((n, n), dtype=int)
            index[np.triu_indices(n)] = index.T[np.triu_indices(n)] = where
            where, weights = index.ravel(), np.where(np.eye(n), 1, np.sqrt(0.5)).ravel()
        dims[kind] += n if kind == "l" else [n]
        blocks.append((weights, where))
    weights, where = map(np.concatenate, zip(*blocks, strict=True))
    return sparse.csr_matrix((weights, (np.arange(where.size), where))), dims


def lemke(problem, threads):
    from quantecon.optimize import lcp_lemke

    M, q = np.array(problem.M), np.array(problem.q)
    return lambda: lcp_lemke(M, q), lambda result: result.z


def clarabel(problem, threads, side=0):
    import clarabel

    p = list(either_side(as_program(problem)))[side]
    kinds = {"l": "NonnegativeConeT", "q": "SecondOrderConeT", "s": "PSDTriangleConeT"}
    cones = [clarabel.ZeroConeT(p.m), *(getattr(clarabel, kinds[k])(n) for k, n, _ in p.cone)]
    order = [np.arange(p.m)]
    for kind, n, where in p.cone:  # Clarabel lists a triangle by columns
        order.append(p.m + (where[np.lexsort(np.triu_indices(n))] if kind == "s" else where))
    order = np.concatenate(order)
    data = sparse.triu(p.P, format="csc"), p.c, p.A[order].tocsc().sorted_indices(), p.b[order]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, threads
    return (
        lambda: clarabel.DefaultSolver(*data, cones, settings).solve(),
        lambda result: p.answer(np.array(result.x), np.array(result.z)[np.argsort(order)]),
    )


def ecos(problem, threads, side=0):
    import ecos

    p = list(either_side(as_program(problem)))[side]
    T, dims = full_matrices(p)
    assert not dims.pop("s"), "ECOS has no matrix cones"
    data = p.c, sparse.csc_matrix(T @ p.A[p.m :]), T @ p.b[p.m :], dims
    equalities = (p.A[: p.m], p.b[: p.m]) if p.m else ()
    return (
        lambda: ecos.solve(*data, *equalities, verbose=False),
        lambda result: p.answer(result["x"], np.r_[result["y"], T.T @ result["z"]]),
    )


def cvxopt(problem, threads):
    from cvxopt import matrix, solvers, spmatrix

    p = as_program(problem)
    T, dims = full_matrices(p)
    G = (T @ p.A).tocoo()
    G = (
        matrix(G.toarray())
        if p.P.nnz
        else spmatrix(G.data, G.row.tolist(), G.col.tolist(), G.shape)
    )
    data = [matrix(p.P.toarray())] * bool(p.P.nnz) + [matrix(p.c), G, matrix(T @ p.b), dims]

    def convert(result):
        x = 0 * p.c if result["x"] is None else np.ravel(result["x"])
        return p.answer(x, 0 * p.b if result["z"] is None else T.T @ np.ravel(result["z"]))

    cone_program = solvers.coneqp if p.P.nnz else solvers.conelp
    return lambda: cone_program(*data, options={"show_progress": False}), convert


def with_bounds(p):
    """Rows with one entry as bounds: (G, h, lower, upper), and y from their multipliers."""
    G, h, n = p.A[p.m :].tocsr(), p.b[p.m :], p.c.size
    single = np.flatnonzero(np.diff(G.indptr) == 1)
    keys = G.indices[G.indptr[single]] + n * (G.data[G.indptr[single]] > 0)
    keys, first = np.unique(keys, return_index=True)
    single, bounds = single[first], np.repeat([-np.inf, np.inf], n)
    entries, rest = G.data[G.indptr[single]], np.setdiff1d(np.arange(h.size), single)
    bounds[keys] = h[single] / entries

    def multipliers(of_equalities, of_rows, of_lower, of_upper):
        z = np.zeros(h.size)
        z[rest], z[single] = of_rows, np.r_[of_lower, of_upper][keys] / abs(entries)
        return np.r_[of_equalities, z]

    return (G[rest].tocsc(), h[rest], bounds[:n], bounds[n:]), multipliers


def highs(problem, threads):
    from scipy.optimize import linprog

    p = as_program(problem)
    (G, h, *bounds), multipliers = with_bounds(p)
    data = p.c, G, h, p.A[: p.m], p.b[: p.m], np.transpose(bounds)

    def convert(result):
        if result.status == 2:  # it gives no ray, so its word is taken
            return "infeasible"
        parts = -result.eqlin.marginals, -result.ineqlin.marginals
        return result.x, multipliers(*parts, result.lower.marginals, -result.upper.marginals)

    return lambda: linprog(*data, method="highs-ipm"), convert


def qoco(problem, threads, side=0):
    import qoco

    p = list(either_side(as_program(problem)))[side]
    T, dims = full_matrices(p)
    assert not dims["s"], "QOCO has no matrix cones"
    G, h, n = sparse.csc_matrix(T @ p.A[p.m :]), T @ p.b[p.m :], p.c.size
    equalities = (p.A[: p.m].tocsc(), p.b[: p.m]) if p.m else (None, None)
    P = sparse.triu(p.P, format="csc") if p.P.nnz else None
    data = n, h.size, p.m, P, p.c, *equalities, G, h, dims["l"], len(dims["q"]), np.array(dims["q"])

    def run():
        solver = qoco.QOCO()
        solver.setup(*data)
        return solver.solve()

    return run, lambda result: p.answer(result.x, np.r_[result.y, T.T @ result.z])


def dsdp(problem, threads):
    """Debian's program `dsdp5`. Reading and saving its files is part of its time."""
    folder = tempfile.TemporaryDirectory()
    write(problem, path := Path(folder.name, "problem.dat-s"))
    environment = os.environ | {"OPENBLAS_NUM_THREADS": str(threads)}

    def run(*more):
        command = ["dsdp5", path, *more]
        subprocess.run(command, cwd=folder.name, env=environment, capture_output=True, check=True)

    def convert(_):
        run("-save", saved := path.with_suffix(".solution"))  # not timed, unlike the run itself
        first, *rest = saved.read_text().splitlines()
        kind, block, i, j, value = np.loadtxt(rest, ndmin=2).T
        matrices = []
        for k, (shape, n, _) in enumerate(factors(problem.cone), 1):
            X, own = np.zeros((n, n)), (kind == 2) & (block == k)
            rows, columns = i[own].astype(int) - 1, j[own].astype(int) - 1
            X[rows, columns] = X[columns, rows] = value[own]
            matrices.append(Symmetric(n).pack(X) if shape == "s" else X.diagonal())
        return np.array(first.split(), dtype=float), np.concatenate(matrices)

    return run, convert


def piqp(problem, threads):
    import piqp

    p = as_program(problem)
    (G, h, *bounds), multipliers = with_bounds(p)
    data = p.P, p.c, p.A[: p.m], p.b[: p.m], G, None, h, *bounds

    def run():
        solver = piqp.SparseSolver()
        solver.setup(*data)
        solver.solve()
        return solver

    def convert(solver):
        result = solver.result
        return p.answer(result.x, multipliers(result.y, result.z_u, result.z_bl, result.z_bu))

    return run, convert


def sdpa(problem, threads):
    import sdpap

    p = as_program(problem)
    T, dims = full_matrices(p)
    K, J = sdpap.SymCone(l=dims["l"], s=tuple(dims["s"])), sdpap.SymCone(f=p.c.size)
    data = sparse.csc_matrix((T @ p.A).T), sparse.csc_matrix(-p.c).T, sparse.csc_matrix(T @ p.b).T
    return (
        lambda: sdpap.solve(*data, K, J, {"print": "no", "numThreads": threads}),
        lambda result: (result[1].toarray().ravel(), T.T @ result[0].toarray().ravel()),
    )


def qics(problem, threads):
    import qics

    p = as_program(problem)
    T, dims = full_matrices(p)
    data = {"c": (T @ p.b)[:, None], "A": sparse.csr_matrix((T @ p.A).T), "b": -p.c[:, None]}

    def run():
        cones = [qics.cones.NonNegOrthant(dims["l"])] * bool(dims["l"])
        cones += [qics.cones.PosSemidefinite(n) for n in dims["s"]]
        return qics.Solver(qics.Model(**data, cones=cones), verbose=0).solve()

    return run, lambda result: (-result["y_opt"].ravel(), T.T @ result["x_opt"].ravel())


SOLVERS = {f.__name__: f for f in (jordan, lemke, clarabel, ecos, cvxopt, piqp, sdpa, qics)}
SOLVERS |= {f.__name__: f for f in (highs, qoco, dsdp)}


def is_installed(solver):
    modules = {"lemke": "quantecon", "sdpa": "sdpap", "highs": "scipy"}
    return bool(
        shutil.which("dsdp5") if solver == "dsdp" else find_spec(modules.get(solver, solver))
    )


def forms(solver, problem):
    """The ways to pose a problem to a solver, as keyword arguments."""
    if solver not in ("clarabel", "ecos", "qoco") or isinstance(problem, LCP):
        return [{}]
    return [{"side": side} for side, _ in enumerate(either_side(as_program(problem)))]

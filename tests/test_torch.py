"""The PyTorch layer. The `test` extra lacks PyTorch, so these run only with the `torch` extra."""

import copy
import pickle
import re
from pathlib import Path

import numpy as np
import pytest
import test_derivatives as cases
from algebras import MIXED
from numpy.testing import assert_allclose

from jordan import Orthant, Product, SecondOrder
from solvers import LCP, ConicProgram, derivative, solve

torch = pytest.importorskip("torch", reason="needs the `torch` extra")
layers = pytest.importorskip("solvers.torch")

SMALL = Product(Orthant(2), SecondOrder(3))
KINDS = {
    "lcp": lambda rng: cases.lcp(MIXED, rng),
    "horizontal": lambda rng: cases.horizontal(SMALL, rng),
    "program": lambda rng: cases.program(SMALL, rng),
    "box": lambda rng: cases.box(rng, 5),
    "friction": lambda rng: cases.friction(2, rng),
    "global friction": lambda rng: cases.global_friction(2, rng),
}


def tensor(array, dtype=torch.float64):
    return torch.tensor(np.asarray(array), dtype=dtype, requires_grad=True)


@pytest.mark.parametrize("batch", ["none", "vectors", "all"])
@pytest.mark.parametrize("smoothing", [0, 0.05])
@pytest.mark.parametrize("kind", KINDS)
def test_gradcheck(kind, smoothing, batch):
    rng = np.random.default_rng(0)
    build, data = KINDS[kind](rng)
    layer = layers.Layer(build(**data), smoothing=smoothing, tol=1e-11)
    for name, array in data.items():
        if batch == "all" or (batch == "vectors" and array.ndim == 1):
            data[name] = array + 0.01 * rng.standard_normal((3, *array.shape))

    def function(*tensors):
        return torch.cat(layer(**dict(zip(data, tensors, strict=True))), dim=-1)

    torch.manual_seed(0)
    inputs = [*map(tensor, data.values())]
    assert torch.autograd.gradcheck(function, inputs, eps=1e-5, fast_mode=True)


@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
@pytest.mark.parametrize("n", [6, 200])
def test_a_batch_agrees_with_its_members(n, dtype):
    rng = np.random.default_rng(n)
    M, q = cases.banded(rng, n), tensor(rng.standard_normal((4, n)), dtype)
    x = layers.Layer(LCP(M, np.zeros(n)))(q=q).x
    x.sum().backward()
    assert x.dtype == q.grad.dtype == dtype
    for row, solution, gradient in zip(q.detach().numpy(), x.detach(), q.grad, strict=True):
        result = solve(problem := LCP(M, row))
        assert_allclose(solution, result.x, atol=1e-6)
        assert_allclose(gradient, derivative(problem, result).vjp(x=np.ones(n))["q"], atol=1e-6)


def test_a_singular_member_leaves_the_others_their_gradients():
    M, q = tensor([np.ones((2, 2)), 2 * np.eye(2)]), tensor([-1, -1])
    layers.Layer(LCP(np.eye(2), [0, 0]))(M=M, q=q).x.sum().backward()
    assert_allclose(M.grad[1], -0.25)
    assert torch.isfinite(q.grad).all()


@pytest.mark.parametrize("name", ["q", "b"])
def test_a_member_that_fails_is_named(name):
    problem = LCP([[0]], [1]) if name == "q" else ConicProgram([0], [[0]], [1])
    with pytest.raises(layers.SolveError, match=r"1 \(infeasible\), 3 \(infeasible\)") as caught:
        layers.Layer(problem)(**{name: tensor([[1], [-1], [2], [-2]])})
    assert [*pickle.loads(pickle.dumps(caught.value)).failures] == [1, 3]


def test_batches_of_none_and_one_and_a_copied_layer():
    layer = copy.deepcopy(layers.Layer(LCP([[2]], [-2])))
    assert layer().x.tolist() == [1]
    for count in (0, 1):
        M = tensor(np.full((count, 1, 1), 2))
        (x := layer(M=M).x).sum().backward()
        assert x.shape == (count, 1)
        assert_allclose(M.grad, -0.5)


def test_bad_input():
    layer = layers.Layer(LCP(np.eye(2), [1, 1]))
    for error, words, data in [
        (TypeError, "M, q", {"c": tensor([1, 1])}),
        (TypeError, "dense tensor", {"q": [1, 1]}),
        (ValueError, "shape", {"q": tensor([1, 1, 1])}),
        (ValueError, "lengths", {"q": tensor(np.ones((3, 2))), "M": tensor(np.ones((2, 2, 2)))}),
        (ValueError, "q", {"q": tensor([[1, 1], [np.nan, 1]])}),
    ]:
        with pytest.raises(error, match=words):
            layer(**data)


def test_the_manuals_example():
    page = (Path(__file__).parents[1] / "docs/derivatives.md").read_text("utf-8")
    exec("\n".join(re.findall(r"(?s)```py(?:thon)?\n(.*?)```", page)), namespace := {})
    assert namespace["q"].grad.abs().sum() > 0

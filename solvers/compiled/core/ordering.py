"""An order of elimination by approximate minimum degree, and the pattern of the factors.

An eliminated node is an *element*, and stands for the clique of its neighbours, which is its column
of L. A node's list holds its elements and its other neighbours, and never grows. Its degree is
bounded as by Amestoy, Davis and Duff (1996). Nodes that touch very many others are left to the end.
"""

import cython
from cython import bint, p_int, void
from cython.cimports.libc.math import INFINITY, sqrt

from solvers.compiled.core.problem import Problem
from solvers.compiled.core.vectors import Owner

CROWDED = cython.declare(
    cython.double, 10.0
)  # times √n neighbours: updating such a node costs too much
MOST_VISITS = cython.declare(cython.double, 5e6)  # some 20 ms; a library's ordering is then better
NODE = cython.declare(cython.int, 0)
LATE_NODE = cython.declare(cython.int, 1)
ELEMENT = cython.declare(cython.int, 2)
ABSORBED = cython.declare(cython.int, 3)


@cython.final
@cython.cclass
class Ordering(Owner):
    """Column k of L has the nodes `members[ends[k]:ends[k + 1]]`. Node i is pivot `places[i]`."""

    places: p_int
    ends: p_int
    members: p_int
    flops: float
    _n: cython.int
    _starts: p_int
    _lengths: p_int
    _lists: p_int
    _states: p_int
    _marks: p_int
    _outside: p_int  # for each element, how many of its nodes the newest element lacks
    _degrees: p_int
    _next: p_int  # rings of the nodes of each degree d, which start at the entry n + d
    _previous: p_int
    _least: cython.int
    _visits: float  # to entries of the lists

    def __init__(self, given: Problem, most_flops: float):
        """Gives up, with more flops than allowed, as soon as that is plain."""
        n = self._n = given.n
        self.places, self.ends = self.integers(n), self.integers(n + 1)
        self.members = self.integers(cython.cast(cython.size_t, sqrt(2 * most_flops * n)) + n)
        self._starts, self._lengths = self.integers(n + 1), self.integers(n)
        self._states, self._marks = self.integers(n), self.integers(n)
        self._outside, self._degrees = self.integers(n), self.integers(n)
        self._next, self._previous = self.integers(2 * n + 1), self.integers(2 * n + 1)
        self._lists = self.integers(2 * (given.K.entries + given.block_entries))
        self._connect(given, False)
        for i in range(n):
            self._starts[i + 1] = self._starts[i] + self._lengths[i]
            self._lengths[i] = 0
        self._connect(given, True)
        for i in range(n, 2 * n + 1):
            self._next[i] = self._previous[i] = i
        for i in range(n):
            self._drop_repeats(i, 0 < given.head <= i)
        with cython.nogil:
            self._eliminate_all(most_flops)

    @cython.cfunc
    def _connect(self, given: Problem, is_writing: bint) -> void:
        for i in range(given.n):
            for p in range(given.K.starts[i], given.K.starts[i + 1]):
                self._join(i, given.K.columns(i)[p], is_writing)
        for k in range(given.cones):
            for i in range(given.starts[k], given.starts[k] + given.sizes[k]):
                for j in range(given.starts[k], i):
                    self._join(i, j, is_writing)

    @cython.cfunc
    def _join(self, i: cython.int, j: cython.int, is_writing: bint) -> void:
        if i != j and is_writing:
            self._lists[self._starts[i] + self._lengths[i]] = j
            self._lists[self._starts[j] + self._lengths[j]] = i
        self._lengths[i] += i != j
        self._lengths[j] += i != j

    @cython.cfunc
    def _drop_repeats(self, i: cython.int, is_empty: bint) -> void:
        """A row with an empty diagonal waits for a neighbour's elimination to fill that."""
        own, count = self._lists + self._starts[i], 0
        for p in range(self._lengths[i]):
            if self._marks[own[p]] != -1 - i:
                self._marks[own[p]] = -1 - i
                own[count] = own[p]
                count += 1
        self._lengths[i] = count
        if count > CROWDED * sqrt(self._n):
            self._states[i] = LATE_NODE
        else:
            self._insert(i, self._n - 1 if is_empty and count > 1 else count)

    @cython.nogil
    def _insert(self, i: cython.int, degree: cython.int) -> void:
        ring = self._n + degree
        self._degrees[i] = degree
        self._next[i], self._previous[i] = self._next[ring], ring
        self._previous[self._next[ring]] = i
        self._next[ring] = i
        self._least = min(self._least, degree)

    @cython.nogil
    def _remove(self, i: cython.int) -> void:
        self._next[self._previous[i]] = self._next[i]
        self._previous[self._next[i]] = self._previous[i]

    @cython.nogil
    def _eliminate_all(self, most_flops: float) -> void:
        n, k = self._n, 0
        while self.flops <= most_flops:
            while self._least < n and self._next[n + self._least] >= n:
                self._least += 1
            if self._least == n:
                break
            pivot = self._next[n + self._least]
            self._remove(pivot)
            size = self._make_element(pivot, k)
            self._update_neighbours(pivot, k)
            self.flops += size * (size / 2.0) if self._visits <= MOST_VISITS else INFINITY
            k += 1
            if size == n - k:  # the rest is one clique
                break
        self.flops += (n - k) * (n - k - 1.0) * (2.0 * (n - k) - 1) / 12
        if self.flops > most_flops:
            return
        rest, count = self._outside, 0
        for i in range(n):
            if self._states[i] < ELEMENT:
                rest[count] = i
                count += 1
        for i in range(count):
            self.places[rest[i]] = k + i
            self.ends[k + i + 1] = self.ends[k + i] + count - i - 1
            for j in range(i + 1, count):
                self.members[self.ends[k + i] + j - i - 1] = rest[j]

    @cython.nogil
    def _make_element(self, pivot: cython.int, k: cython.int) -> cython.int:
        end = self.ends[k]
        self._marks[pivot] = k + 1
        for p in range(self._starts[pivot], self._starts[pivot] + self._lengths[pivot]):
            j, nodes, count = self._lists[p], self._lists + p, 1
            if self._states[j] >= ELEMENT:
                nodes = self.members + self.ends[self.places[j]]
                count = self._size(j) if self._states[j] == ELEMENT else 0
                self._states[j] = ABSORBED
            for i in range(count):
                if self._marks[nodes[i]] != k + 1:
                    self._marks[nodes[i]] = k + 1
                    self.members[end] = nodes[i]
                    end += 1
        self.places[pivot] = k
        self.ends[k + 1] = end
        self._states[pivot] = ABSORBED  # until its neighbours have dropped it as a node
        return end - self.ends[k]

    @cython.nogil
    def _size(self, element: cython.int) -> cython.int:
        return self.ends[self.places[element] + 1] - self.ends[self.places[element]]

    @cython.nogil
    def _update_neighbours(self, pivot: cython.int, k: cython.int) -> void:
        nodes, size, states = self.members + self.ends[k], self._size(pivot), self._states
        for t in range(size):
            own = self._lists + self._starts[nodes[t]]
            for p in range(self._lengths[nodes[t]] if states[nodes[t]] == NODE else 0):
                j = own[p]
                if states[j] == ELEMENT:
                    self._outside[j] = (
                        self._outside[j] if self._marks[j] == k + 1 else self._size(j)
                    ) - 1
                    self._marks[j] = k + 1
        for t in range(size):
            i = nodes[t]
            if states[i] != NODE:
                continue
            own, count, degree = self._lists + self._starts[i], 0, size - 1
            for p in range(self._lengths[i]):
                j = own[p]
                if states[j] == ELEMENT and self._outside[j] == 0:
                    states[j] = ABSORBED
                if states[j] == ELEMENT or (states[j] < ELEMENT and self._marks[j] != k + 1):
                    degree += self._outside[j] if states[j] == ELEMENT else 1
                    own[count] = j
                    count += 1
            own[count] = pivot
            self._lengths[i] = count + 1
            self._visits += count
            self._remove(i)
            self._insert(i, min(degree, self._degrees[i] + size - 1, self._n - k - 2))
        states[pivot] = ELEMENT

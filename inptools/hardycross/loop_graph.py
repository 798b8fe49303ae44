"""The graph that the solver works on: a spanning tree, short independent loops, and the matrix of their corrections."""

from __future__ import annotations

from collections.abc import Callable
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from inptools.equations.system import System
from inptools.formats.collector import collector_paused
from inptools.model.tables import Flags, Floats, Integers, texts

try:
    import qdldl
except ImportError:  # It has no wheel for the newest Python, where SciPy's slower factorisation is used.
    qdldl = None

# The edge that reaches a node, the node at its other end, and +1 if it points to that other end.
Neighbours = list[list[tuple[int, int, int]]]


class Basis:
    """Of a connected graph whose last node is the ground. Edges of a higher `rank` are kept out of the tree if they
    can be, and then lie in as few loops as possible.
    """

    def __init__(self, nodes: int, start: Integers, end: Integers, rank: Integers) -> None:
        self.ground, self._start, self._end = nodes - 1, start, end
        self._grow_tree(rank)
        self.loops = self._short_loops(rank)

    def _grow_tree(self, rank: Integers) -> None:
        size, start, end = self.ground + 1, self._start, self._end
        graph = sparse.coo_array((np.ones(len(start)), (start, end)), (size, size)).tocsr()
        depth = csgraph.dijkstra(graph, directed=False, indices=self.ground, unweighted=True)
        # Edges are taken outwards from the ground, so that each loop closes beside those that are already there.
        self._order = np.lexsort((np.minimum(depth[start], depth[end]), np.maximum(depth[start], depth[end]), rank))
        low, high = np.minimum(start, end)[self._order], np.maximum(start, end)[self._order]
        first = np.unique(low.astype(np.int64) * size + high, return_index=True)[1]
        first = first[low[first] != high[first]]
        # Older releases of SciPy take only 32-bit indices here.
        ends = low[first].astype(np.int32), high[first].astype(np.int32)
        tree = csgraph.minimum_spanning_tree(sparse.coo_array((first + 1.0, ends), (size, size)))
        edges = self._order[tree.data.astype(np.intp) - 1]
        visits, self.parent = csgraph.depth_first_order(tree, self.ground, directed=False)
        child = np.where(self.parent[end[edges]] == start[edges], end[edges], start[edges])
        # For each node, the edge from its parent, and +1 if that edge points to the node.
        self.edge, self.sign = np.zeros(size, dtype=np.intp), np.zeros(size)
        self.edge[child], self.sign[child] = edges, np.where(child == end[edges], 1, -1)
        self.in_tree = np.zeros(len(start), dtype=bool)
        self.in_tree[edges] = True

        # Each subtree is one run of the depth-first order, so sums over paths and subtrees are running totals.
        count, parent = [1] * size, self.parent.tolist()
        for node in visits[:0:-1].tolist():
            count[parent[node]] += count[node]
        self._visits, self._first = visits.astype(np.intp), np.argsort(visits)
        self._stop = self._first + np.array(count)

    @collector_paused()
    def _short_loops(self, rank: Integers) -> sparse.csr_array:
        """Each edge outside the tree closes the shortest loop through the tree and the edges before it."""
        start, end = self._start.tolist(), self._end.tolist()
        neighbours: Neighbours = [[] for _ in range(self.ground + 1)]

        def join(edge: int) -> None:
            neighbours[start[edge]].append((edge, end[edge], 1))
            neighbours[end[edge]].append((edge, start[edge], -1))

        for edge in np.flatnonzero(self.in_tree & self._on_a_loop()).tolist():
            join(edge)
        edges: list[int] = []
        signs: list[int] = []
        stops = [0]
        for edge in self._order[~self.in_tree[self._order]].tolist():
            for other, sign in [(edge, 1), *_shortest_path(neighbours, end[edge], start[edge])]:
                edges.append(other)
                signs.append(sign)
            stops.append(len(edges))
            join(edge)
        return sparse.csr_array((np.array(signs, dtype=float), edges, stops), (len(stops) - 1, len(start)))

    def _on_a_loop(self) -> Flags:
        """An edge of the tree is on a loop if flow round the loops reaches it. Branches need not be searched."""
        trial = np.where(self.in_tree, 0, np.random.default_rng(0).integers(1, 2**30, len(self.in_tree))).astype(float)
        return self.continuous(trial, np.zeros(self.ground + 1)).astype(bool)

    def continuous(self, flow: Floats, demand: Floats) -> Floats:
        """`flow`, with the tree's edges changed so that each node is left with its demand."""
        size = self.ground + 1
        flow = np.where(self.in_tree, 0, flow)
        need = demand + np.bincount(self._start, flow, size) - np.bincount(self._end, flow, size)
        total = np.zeros(size + 1)
        np.add.accumulate(need[self._visits], out=total[1:])
        flow[self.edge[:-1]] = (self.sign * (total[self._stop] - total[self._first]))[:-1]
        return flow

    def heads(self, drop: Floats) -> Floats:
        """Each node's head above the ground's, given what each edge loses from its start to its end."""
        if not len(drop):
            return np.zeros(self.ground + 1)
        fall = self.sign * drop.take(self.edge)
        change = np.bincount(self._stop, fall, self.ground + 2)[:-1] - fall.take(self._visits)
        return np.add.accumulate(change).take(self._first)

    def paths(self, nodes: Integers) -> sparse.csr_array:
        """A row for each node: +1 or -1 at the edges on its way from the ground, as they point along it or not."""
        parent, ways = self.parent.tolist(), []
        for node in nodes.tolist():
            ways.append([node])
            while (node := parent[node]) not in (self.ground, _NO_PARENT):
                ways[-1].append(node)
        passed = np.array([node for way in ways for node in way], dtype=np.intp)
        stops = np.cumsum([0, *map(len, ways)])
        return sparse.csr_array((self.sign[passed], self.edge[passed], stops), (len(ways), len(self.in_tree)))


# As SciPy marks the root.
_NO_PARENT = -9999


def _shortest_path(neighbours: Neighbours, source: int, target: int) -> list[tuple[int, int]]:
    """Edges and their signs. The search spreads from both ends, always from the one that has less to look at."""
    if source == target:
        return []
    reached: tuple[dict[int, tuple[int, int, int] | None], ...] = ({source: None}, {target: None})
    fronts, work = [[source], [target]], [len(neighbours[source]), len(neighbours[target])]
    while True:
        side = work[1] < work[0]
        own, others, front = reached[side], reached[not side], []
        work[side] = 0
        for node in fronts[side]:
            for edge, other, sign in neighbours[node]:
                if other not in own:
                    own[other] = (edge, node, sign)
                    if other in others:
                        return _way_back(reached[0], other, 1) + _way_back(reached[1], other, -1)
                    front.append(other)
                    work[side] += len(neighbours[other])
        fronts[side] = front


def _way_back(reached: dict[int, tuple[int, int, int] | None], node: int, direction: int) -> list[tuple[int, int]]:
    way = []
    while step := reached[node]:
        edge, node, sign = step
        way.append((edge, sign * direction))
    return way


# Below this many multiplications, a banded factorisation beats a general sparse one.
_BANDED_WORK = 1e5
# Keeps the matrix positive where rounding in a closed link's huge slope swamps the small slopes beside it.
_STIFFENING = 1 + 1e-14

# Up to this many entries, a dense product is done before SciPy has chosen how to do a sparse one.
_DENSE_ENTRIES = 20_000

Solve = Callable[[Floats], Floats]


def product_with(matrix: sparse.csr_array) -> Callable[[Floats], Floats]:
    """A function that multiplies `matrix` by a vector or by columns, in the quickest way for its size."""
    rows, columns = matrix.shape
    product: Callable[[Floats], Floats] = (
        matrix.toarray().dot if rows * columns <= _DENSE_ENTRIES else matrix.__matmul__
    )
    return product


class LoopMatrix:
    """How each loop's misclosure changes with the flow round each loop. Its pattern is the same in every state."""

    def __init__(self, loops: sparse.csr_array) -> None:
        self._size = size = loops.shape[0]
        pattern = (abs(loops) @ abs(loops).T).tocsr()
        order = csgraph.reverse_cuthill_mckee(pattern, symmetric_mode=True) if size else np.zeros(0, dtype=np.intp)
        place, (rows, columns) = np.argsort(order), pattern.tocoo().coords
        self._band = int(np.abs(place[rows] - place[columns]).max(initial=0))
        self._banded = size * self._band**2 <= _BANDED_WORK
        if not self._banded:
            order = np.argsort(
                _sparse_factors((pattern + sparse.diags_array(pattern.sum(axis=1))).tocsc(), "MMD_AT_PLUS_A").perm_c
            )
        # The loops, in the order that suits the factorisation.
        self.loops: sparse.csr_array = loops[order]
        self.through: sparse.csr_array = self.loops.T.tocsr()
        # From the edges' losses to the loops' misclosures, and from flows round the loops to flows in the edges.
        self.misclosures, self.edge_flows = product_with(self.loops), product_with(self.loops.T)
        self._plan()
        self._factors: qdldl.Solver | None = None

    def _plan(self) -> None:
        """An edge adds its slope to the entry of each pair of loops that share it."""
        through, size = self.through, self._size
        counts = np.diff(through.indptr)
        edge_of = np.repeat(np.arange(len(counts)), counts)
        one = np.repeat(np.arange(through.nnz), counts[edge_of])
        other = through.indptr[edge_of[one]] + _counting(counts[edge_of])
        row, column = (through.indices[entry].astype(np.int64) for entry in (one, other))
        weight = through.data[one] * through.data[other] * np.where(row == column, _STIFFENING, 1)
        kept = row <= column
        places, entry = np.unique((column * size + row)[kept], return_inverse=True)
        fill = sparse.csr_array((weight[kept], (entry, edge_of[one][kept])), (len(places), len(counts)))
        self._entries = product_with(fill)
        columns, rows = np.divmod(places, max(size, 1))
        self._in_band = rows * (self._band + 1) + columns - rows
        starts = np.searchsorted(columns, np.arange(size + 1))
        self._upper = sparse.csc_array(
            (np.ones(len(rows)), rows.astype(np.int32), starts.astype(np.int32)), (size, size)
        )

    def factorised(self, slope: Floats) -> Solve:
        """A function from misclosures, in one column or several, to corrections. Raises `LinAlgError`.

        The function serves until the next call.
        """
        if not self._size:
            return lambda misclosure: misclosure
        if not self._banded:
            return self._factorised_sparse(slope)
        band = np.zeros((self._size, self._band + 1))
        band.ravel()[self._in_band] = self._entries(slope)
        factors, failed = lapack.dpbtrf(band.T, lower=1, overwrite_ab=1)
        if failed:
            raise np.linalg.LinAlgError("not positive definite")
        return lambda misclosure: lapack.dpbtrs(factors, misclosure, lower=1)[0]

    def _factorised_sparse(self, slope: Floats) -> Solve:
        """The pattern of the factors is found once, and after that only their numbers are."""
        self._upper.data = self._entries(slope)
        if qdldl is None:
            whole = self._upper + sparse.triu(self._upper, 1).T
            slower: Solve = _sparse_factors(whole.tocsc(), "NATURAL").solve
            return slower
        if self._factors is None:
            try:
                self._factors = qdldl.Solver(self._upper, upper=True)
            except (RuntimeError, ValueError) as problem:
                raise np.linalg.LinAlgError(problem) from None
        else:
            self._factors.update(self._upper, upper=True)
        solve = self._factors.solve
        return lambda sides: solve(sides) if sides.ndim == 1 else np.array([solve(side) for side in sides.T]).T

    def check_factors(self) -> None:
        """Raise `LinAlgError` if the last sparse factorisation broke down. QDLDL's `update` does not report that."""
        if self._factors is not None and not (self._factors.factors()[1] > 0).all():
            raise np.linalg.LinAlgError("not positive definite")

    def bordered(self, slope: Floats, rows: sparse.csr_array, columns: sparse.csc_array) -> tuple[Solve, Floats]:
        """As `factorised`, for one column; and rows·matrix⁻¹·columns, which is square.

        Eliminating M from [[M, 0, columns], [rows, I, 0], [0, 0, I]] leaves that product, negated, beside the first I.
        """
        size, count = self._size, rows.shape[0]
        self._upper.data = self._entries(slope)
        whole = self._upper + sparse.triu(self._upper, 1).T
        one = sparse.eye_array(count)
        blocks = [[whole, None, columns], [rows, one, None], [None, None, one]]
        factors = _sparse_factors(sparse.block_array(blocks, format="csc"), "NATURAL")
        product = -factors.U[:, size + count :][size : size + count].toarray()
        return lambda misclosure: factors.solve(np.append(misclosure, np.zeros(2 * count)))[:size], product


def _counting(lengths: Integers) -> Integers:
    """0, 1, 2, 0, 1 for lengths of 3 and 2."""
    return np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)


def _sparse_factors(matrix: sparse.csc_array, ordering: str) -> sparse.linalg.SuperLU:
    # A network's factors have few columns alike, so SuperLU's search for blocks of them costs more than it saves.
    try:
        return splu(matrix, ordering, diag_pivot_thresh=0, relax=1, panel_size=1, options={"SymmetricMode": True})
    except RuntimeError as problem:
        raise np.linalg.LinAlgError(problem) from None


_KNOWN: WeakKeyDictionary[System, Layout] = WeakKeyDictionary()


class Layout:
    """Its edges are the links, then an edge to the ground for each outlet, then one for each part that is `adrift`."""

    def __init__(self, system: System, outlets: Integers) -> None:
        # A part with no link to any source hangs from the ground by a closed link of its own.
        self.adrift = np.unique(system.topology.components()[system.topology.cut_off()])
        ground, extra = system.junctions, np.concatenate([outlets, self.adrift])
        start = np.concatenate([np.minimum(system.start, ground), extra])
        end = np.concatenate([np.minimum(system.end, ground), np.full(len(extra), ground)])
        rank = np.concatenate([_likely_to_close(system), np.full(len(outlets), 3), np.full(len(self.adrift), 2)])
        self.edges = len(start)
        self.basis = Basis(ground + 1, start, end, rank)
        self.matrix = LoopMatrix(self.basis.loops)


def layout_of(system: System, outlets: Integers) -> Layout:
    """`outlets` is the junction of each of the system's outlets."""
    if system not in _KNOWN:
        _KNOWN[system] = Layout(system, outlets)
    return _KNOWN[system]


def _likely_to_close(system: System) -> Integers:
    """A closed link's stiffness does least harm to the arithmetic if few loops pass through it."""
    network = system.network
    switched = {control.link for control in network.controls}
    switched |= {action.link for rule in network.rules for action in (*rule.then, *rule.otherwise)}
    closed = [
        status == "CLOSED" for name in ("pipes", "pumps", "valves") for status in texts(network.table(name)["status"])
    ]
    likely = (system.kind != "PIPE") | np.array([id in switched for id in system.topology.link_ids], dtype=bool)
    return np.where(closed, 2, likely.astype(np.intp))

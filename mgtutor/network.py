"""The DC power flow: from injections at buses to flows on lines."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from mgtutor.base.arrays import Array, IntArray
from mgtutor.base.errors import InputError

# Up to this many entries, a product with the dense PTDF is quicker than a sparse solve.
_DENSE_ENTRIES = 200_000


@dataclass(frozen=True, eq=False)
class Network:
    """Buses joined by lines. Arrays index buses by position; `bus_ids` are the names people use.

    Attributes
    ----------
    bus_ids : (buses,)
        The number of each bus in the case.
    from_bus, to_bus : (lines,)
        The position of each line's ends. A positive flow runs from the first to the second.
    susceptance : (lines,)
        Flow per radian of angle difference. It is infinite for a closed switch.
    shift : (lines,)
        The phase shift, in radians: a line carries susceptance·(angle difference − shift).
    rating : (lines,)
        The limit f^max on the flow in either direction; infinite where there is none.
    reference : int
        The position of the reference bus, which is also the interconnection.
    """

    bus_ids: IntArray
    from_bus: IntArray
    to_bus: IntArray
    susceptance: Array
    shift: Array
    rating: Array
    reference: int

    @property
    def buses(self) -> int:
        """The number of buses."""
        return len(self.bus_ids)

    @property
    def lines(self) -> int:
        """The number of lines."""
        return len(self.from_bus)

    @cached_property
    def incidence(self) -> sparse.csr_array:
        """The (lines, buses) matrix A: +1 where a line starts and −1 where it ends."""
        rows = np.tile(np.arange(self.lines), 2)
        columns = np.concatenate([self.from_bus, self.to_bus])
        signs = np.repeat([1.0, -1.0], self.lines)
        return sparse.csr_array((signs, (rows, columns)), shape=(self.lines, self.buses))

    @cached_property
    def loop_flows(self) -> Array:
        """The flows that phase shifters drive when no bus injects anything."""
        switch = np.isinf(self.susceptance)
        # A shift acts as a pair of injections at the line's two ends.
        pushed = np.where(switch, 0, self.susceptance) * self.shift
        injections = self.incidence.T @ pushed
        return self._solve_flows(injections[None], self.shift[switch])[0] - pushed

    @cached_property
    def equations(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        """B and F: the angles θ solve Bθ = p, and the flows are Fθ. Both leave out the reference.

        With no switch, F = diag(b) A and B = AᵀF. A switch's flow does not follow from the angles.
        So it is one more unknown, after them, with one more equation: its ends share an angle.
        """
        a = self.incidence[:, np.arange(self.buses) != self.reference]
        switch = np.isinf(self.susceptance)
        own_flow = sparse.eye_array(self.lines, format="csr")[:, switch]
        by_angle = sparse.diags_array(np.where(switch, 0, self.susceptance)) @ a
        b = sparse.block_array([[a.T @ by_angle, a[switch].T], [a[switch], None]], format="csr")
        return b, sparse.hstack([by_angle, own_flow], format="csr")

    def flows(self, injections: ArrayLike) -> Array:
        """Line flows Hp + `loop_flows`, for injections p of shape (buses,) or (n, buses).

        The reference bus takes up whatever the other injections leave over.
        """
        p = np.asarray(injections, dtype=float)
        if p.ndim not in (1, 2) or p.shape[-1] != self.buses:
            raise InputError(f"Injections need one value for each of {self.buses} buses.")
        if self.buses * self.lines <= _DENSE_ENTRIES:
            flows = p @ self._dense_ptdf.T
        else:
            flows = self._solve_flows(np.atleast_2d(p)).reshape(*p.shape[:-1], self.lines)
        flows += self.loop_flows
        return flows

    def ptdf(self, lines: ArrayLike | None = None) -> Array:
        """The power transfer distribution factors H, or the rows of H for some `lines`.

        H[l, n] is the flow on line l when bus n sends one unit to the reference bus.
        """
        at = np.arange(self.lines) if lines is None else np.asarray(lines, dtype=np.intp)
        if self.buses * self.lines <= _DENSE_ENTRIES:
            return self._dense_ptdf[at]
        return self._solve_ptdf(at)

    def first_lines(self, count: int) -> "Network":
        """The same buses, with only the first `count` lines."""
        per_line = ("from_bus", "to_bus", "susceptance", "shift", "rating")
        return replace(self, **{name: getattr(self, name)[:count] for name in per_line})

    def in_units_of(self, base: float) -> "Network":
        """The same network when power is counted in multiples of `base`."""
        return replace(self, susceptance=self.susceptance / base, rating=self.rating / base)

    def __getstate__(self) -> dict[str, Any]:
        # The cached factorisation cannot be pickled, and a worker process can redo it.
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @cached_property
    def _factors(self) -> SuperLU:
        b, _ = self.equations
        try:
            return splu(b.tocsc())
        except RuntimeError:
            raise InputError(
                "The network's equations have no single solution: a bus is cut off, or negative "
                "reactances cancel the positive ones. Check the branch data."
            ) from None

    @cached_property
    def _dense_ptdf(self) -> Array:
        return self._solve_ptdf(np.arange(self.lines))

    def _solve(self, right_sides: Array) -> Array:
        return self._factors.solve(right_sides.T).T if right_sides.size else right_sides

    def _solve_flows(self, injections: Array, switch_shift: ArrayLike = 0) -> Array:
        shifts = np.zeros((len(injections), np.isinf(self.susceptance).sum())) + switch_shift
        without_reference = np.delete(injections, self.reference, axis=1)
        angles = self._solve(np.hstack([without_reference, shifts]))
        _, f = self.equations
        return (f @ angles.T).T

    def _solve_ptdf(self, lines: IntArray) -> Array:
        # B is symmetric, so a row of H = F B⁻¹ costs one solve.
        _, f = self.equations
        rows = self._solve(f[lines].toarray())
        return np.insert(rows[:, : self.buses - 1], self.reference, 0, axis=1)

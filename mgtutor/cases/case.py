"""A case: a network with its loads and generators, in MW."""

from dataclasses import dataclass

import numpy as np

from mgtutor.base.arrays import Array, BoolArray, IntArray
from mgtutor.base.curves import CostCurves
from mgtutor.network import Network


@dataclass(frozen=True, eq=False)
class Generators:
    """The units in service, in the file's order.

    Attributes
    ----------
    bus : (units,)
        The position of each unit's bus.
    output, minimum, maximum : (units,)
        The file's own dispatch Pg, and the limits Pmin and Pmax, in MW.
    costs : CostCurves
        Cost per hour against MW.
    cost_faults : tuple of str
        For each unit, why it cannot be planned with (it has no cost, say), or "" if it can.
        Such a unit has a curve of zero. A power flow needs no costs, so only a study refuses it.
        A dispatchable load (Pmax 0, Pmin below 0) needs no cost.
    """

    bus: IntArray
    output: Array
    minimum: Array
    maximum: Array
    costs: CostCurves
    cost_faults: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Case:
    """A network with its loads and generators. Powers are in MW.

    Attributes
    ----------
    name : str
        The file's path, or the name of a case that has no file.
    base_mva : float
        The power that counts as 1 p.u.
    network : Network
        The buses, and the branches in service.
    load, shunt : (buses,)
        The demand Pd, and the power Gs that shunt conductances draw.
    generators : Generators
        Every unit in service, those at the reference bus too.
    in_service : (branch rows,)
        Which rows of the file's branch table are lines of `network`. Any further lines are
        closed switches from the reference bus to the other substations.
    substations : tuple of int
        The positions of the buses beside the reference at which the external grid is met.
    notes : tuple of str
        What the source held that the case leaves out or reads in its own way, a sentence each.
    study_version : int
        Whose defaults a study of the bare case takes: 2 if it was read, and 1 if it was typed.
    """

    name: str
    base_mva: float
    network: Network
    load: Array
    shunt: Array
    generators: Generators
    in_service: BoolArray
    substations: tuple[int, ...] = ()
    notes: tuple[str, ...] = ()
    study_version: int = 1

    def flows(self) -> Array:
        """The flow on each branch row at the case's own dispatch, 0 if out of service."""
        units = self.generators
        output = np.bincount(units.bus, units.output, minlength=self.network.buses)
        flows = np.zeros(len(self.in_service))
        lines = self.network.flows(output - self.load - self.shunt)
        flows[self.in_service] = lines[: self.in_service.sum()]
        return flows

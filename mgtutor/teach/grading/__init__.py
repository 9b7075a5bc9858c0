"""The names that a recipe, in a course's ``recipes/`` folder, is written with."""

from mgcourse.grading.marking import Check, Fault, Numbers, Part, near
from mgcourse.grading.packing import pack, unpack
from mgcourse.grading.simulation import Simulation

__all__ = ["Check", "Fault", "Numbers", "Part", "Simulation", "near", "pack", "unpack"]

"""Scalar conservation laws on adaptive triangles, to orders 1 to 4 (Käser and Iske 2005)."""

from updip.numerics.simulation.ader.adaption import Adaption
from updip.numerics.simulation.ader.flux_functions import FluxFunction
from updip.numerics.simulation.ader.marching import Solution, advance
from updip.numerics.simulation.ader.media import FiveSpot, Medium
from updip.numerics.simulation.ader.triangulation import Triangulation

__all__ = ["Adaption", "FiveSpot", "FluxFunction", "Medium", "Solution", "Triangulation", "advance"]

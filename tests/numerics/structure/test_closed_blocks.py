import numpy as np
import pytest

from updip.numerics.structure.closed_blocks import ClosedBlocks
from updip.numerics.structure.fault_traces import FaultFaces


def blocks_with_gap(gap_columns, widest_gap_m=400):
    """One straight fault across a map of 50 m columns, which stops short of its far edge."""
    faults = FaultFaces.none((40, 40))
    faults.along_i[14, : 40 - gap_columns] = 1
    return ClosedBlocks(faults, np.ones((40, 40), bool), np.array([50.0, 50.0]), widest_gap_m)


@pytest.mark.parametrize(("gap_columns", "widest_gap_m", "count"), [(0, 0, 2), (4, 400, 2), (4, 100, 1), (15, 400, 1)])
def test_a_fault_closes_a_block_only_if_its_gap_is_short(gap_columns, widest_gap_m, count):
    numbers = blocks_with_gap(gap_columns, widest_gap_m).numbers
    assert np.unique(numbers).size == count
    assert np.unique(numbers[:14, :34]).size == np.unique(numbers[16:, :34]).size == 1


def test_a_block_that_two_names_claim_is_cut_along_the_faults_strike():
    seeds = np.zeros((40, 40), int)
    seeds[5, 5] = 1
    seeds[38, 5] = 2
    owners = blocks_with_gap(20).owners(seeds)
    assert (owners[:14] == 1).all()
    assert (owners[16:] == 2).all()

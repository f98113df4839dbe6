"""Which stacks are tried when some of their fits have no answer."""

import numpy as np

from uq._stacks import Unsolved, in_stacks


def test_only_the_fits_that_a_stack_reports_are_tried_alone():
    tried = []

    def solve(members):
        tried.append(members.tolist())
        if (bad := (members == 2) | ((members == 5) & (len(members) > 1))).any():
            raise Unsolved("no answer", bad)
        return list(10 * members)

    assert in_stacks(solve, np.arange(8), 8) == [0, 10, None, 30, 40, 50, 60, 70]
    assert sorted(tried) == [list(range(8)), [0, 1, 3, 4, 6, 7], [2], [5]]


def test_a_failure_that_names_no_member_loses_only_its_own_fit():
    matrices = np.array([np.eye(2), np.zeros((2, 2)), 2 * np.eye(2)])
    assert in_stacks(lambda x: list(np.linalg.inv(matrices[x])[:, 0, 0]), np.arange(3), 3) == [1, None, 0.5]

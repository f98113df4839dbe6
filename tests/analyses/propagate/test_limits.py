"""The note on a U that is beyond the limit of a dominant error."""

import pytest

import uq

LIMIT = {"on": "T", "kind": "systematic", "limit": 0.35}


def noted(errors, output="T", coverage=0.95, **keys):
    rig = uq.Experiment(
        inputs={"T": [20, 30, 40, 50]}, errors=errors, equations={"m": "average(T)"}, coverage=coverage
    )
    return [x for x in uq.propagate(rig, [output], **keys).notes if x.code == "beyond-limit"]


@pytest.mark.parametrize(
    ("errors", "keys", "expected"),
    [
        ({"probe": LIMIT}, {}, True),  # 1.96 > √3
        ({"probe": LIMIT}, {"output": "m"}, True),
        ({"probe": LIMIT, "noise": {"on": "T", "kind": "random", "u": 0.01}}, {}, True),
        ({"probe": LIMIT, "noise": {"on": "T", "kind": "random", "u": 0.05}}, {}, False),
        ({"probe": LIMIT}, {"coverage": 0.9}, False),
        ({"probe": LIMIT}, {"monte_carlo": 1000}, False),
        ({"probe": LIMIT | {"distribution": "triangular"}}, {}, False),  # 1.96 < √6 < 2.58
        ({"probe": LIMIT | {"distribution": "triangular"}}, {"coverage": 0.99}, True),
        ({"probe": LIMIT | {"kind": "random"}}, {"output": "m"}, False),  # a mean of four is nearly normal
    ],
)
def test_the_note_comes_only_where_u_is_beyond_the_limit(errors, keys, expected):
    assert ["'probe'" in x for x in noted(errors, **keys)] == [True] * expected

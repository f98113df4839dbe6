"""What the docstrings of `Source` and `Reach` promise, in a study that makes every kind of them."""

import itertools

import numpy as np
import pandas as pd
import pytest

import uq
from uq._wrapper import unwrap

EQUATIONS = {
    "q": "h * dT",
    "daily": "average(q, by=day)",
    "so_far": "cumulative(q, by=day)",
    "share": "q / total(q)",
    "C": "fit.h.C",
    "ratio": "h / fit.h(G) + daily / total(q, where=tube == 1)",
}
ERRORS = {
    "noise": {"on": ["h", "G"], "kind": "random", "u": "1 %"},
    "probe": {"on": "dT", "kind": "random", "u": 0.1, "dof": 8},
    "zero": {"on": "dT", "kind": "random", "u": 0.1, "per": "day"},
    "gain": {"on": "h", "kind": "systematic", "u": "2 %"},
    "meter": {"on": "G", "kind": "systematic", "u": "2 %"},
    "wall": {"on": "h", "kind": "systematic", "u": "1 %", "per": "tube"},
}


@pytest.mark.parametrize("seed", range(4))
def test_sources_and_reaches(seed):
    rng, rows = np.random.default_rng(seed), 24
    G = rng.uniform(1, 9, rows)
    table = pd.DataFrame({"G": G, "h": G**0.8 * rng.lognormal(0, 0.03, rows), "dT": rng.uniform(3, 9, rows)})
    rig = uq.Experiment(
        table.assign(day=rng.permutation(rows) % 4, tube=rng.permutation(rows) % 2),
        errors=ERRORS,
        correlated=[{"errors": ["gain", "meter"], "r": 0.5}],
        equations=EQUATIONS,
        analyses={"fit.h": {"y": "h", "x": "G", "by": "tube" if seed % 2 else []}},
    )
    kinds = set()
    for output in uq.propagate(rig).values():
        sources = list(unwrap(output).terms)
        for source in sources:
            reach = source.reach
            kinds.add(reach and (reach.mixture is not None, reach.is_fitted))
            assert (source.route is not None) == bool(reach and reach.mixture is not None)
            assert np.shape(source.dof) in ([(), output.value.shape] if reach else [()])
            if not reach:
                continue
            assert np.shape(reach.index) in ((), output.value.shape)
            if reach.mixture is None:
                assert np.max(reach.index) < len(reach.groups.keys)
                continue
            weights = reach.mixture.toarray()
            assert weights.shape[1] == len(reach.groups.keys) and np.max(reach.index) < len(weights)
            assert set(np.round((weights**2).sum(axis=1), 9)) <= {0, 1}
        for a, b in itertools.combinations(sources, 2):
            assert np.all(a.partners.get(b.name) == b.partners.get(a.name))
            if a.reach and b.reach and a.reach.is_fitted and a.reach.mixture is b.reach.mixture:
                left, right = (x.reach.mixture.toarray()[x.reach.index] for x in (a, b))
                assert np.abs((left * right).sum(axis=-1)).max() < 1e-12
    assert kinds == {None, (False, False), (True, False), (True, True)}

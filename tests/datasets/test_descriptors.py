"""What holds for every dataset: the descriptor and the corrections agree with the tables."""

import pytest
from bundled_tables import ROOT, Dataset


@pytest.fixture(params=sorted(path.parent.name for path in ROOT.glob("*/datapackage.json")))
def dataset(request):
    return Dataset(request.param)


def test_descriptor_matches_the_tables(dataset):
    assert {r["path"] for r in dataset.resources.values()} == {x.name for x in dataset.folder.glob("*.csv")}
    for table, resource in dataset.resources.items():
        fields, text = resource["schema"]["fields"], dataset.read_text(table)
        assert list(text.columns) == [field["name"] for field in fields], table
        assert all(field["name"].isidentifier() and field["description"] for field in fields), table
        assert not text.duplicated(dataset.key(table)).any(), table


def test_corrections_agree_with_the_tables(dataset):
    corrections = dataset.read_text("corrections")
    assert list(corrections.columns) == ["table", "row", "column", "as_read", "value", "reason"]
    for table, repairs in corrections.groupby("table"):
        text = dataset.read_text(table)
        text.index = text[dataset.key(table)].agg("/".join, axis=1)
        for repair in repairs.itertuples():
            assert text.loc[repair.row, repair.column] == repair.value, repair
            assert repair.reason, repair
            if repair.as_read == repair.value:  # only a cell that was lost, or moved back to its row
                assert not repair.value or "displaced" in repair.reason, repair

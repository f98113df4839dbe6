"""A template's first report explains every symbol."""

from pathlib import Path

import pytest

import uq
from uq.report._outline import outline

DATA = {
    "condenser": "Flow (L/min),Tin (C),Tout (C),Steam (kPa)\n9,20,27,12\n18,20,24.5,12\n30,20,23,12\n42,20,22.3,12",
    "exchanger": "m_h (kg/s),Thi (C),Tho (C),Cold flow (L/min),Tc_in (C),Tc_out (C)\n0.1,60,50,6,20,30",
    "rod": "TC1 (C),TC2 (C),TC3 (C),T_sat (C)\n116,114,112,100\n124,120,116,100\n138,132,126,100",
    "double_pipe": "m_h (kg/s),Thi (C),Tho (C),m_c (kg/s),Tci (C),Tco (C)\n"
    "0.3,70,59.7,0.5,25,31.2\n0.5,70,62.6,0.5,25,32.4\n0.7,70,64.2,0.5,25,33.1\n0.9,70,65.25,0.5,25,33.55",
    "air_coil": "m_w (kg/s),Twi (C),Two (C),m_a (kg/s),Tai (C),Tao (C)\n0.15,60,52,0.3,27,43.5",
    "lumped_cooling": "t (s),T (C)\n0,80\n100,56.4\n200,42\n300,33.4\n400,28.1",
    "pipe_friction": "Flow (L/min),dP (kPa)\n3,0.7\n6,2.4\n12,8",
    "tube": "flow (kg/s),T_in (C),T_out (C),Tw1 (C),Tw2 (C),Tw3 (C)\n0.02,20,26,31,33,35",
}


@pytest.mark.parametrize("template", DATA)
def test_every_quantity_of_a_template_has_a_meaning_and_its_own_symbol(command, template):
    Path("data.csv").write_text(DATA[template], encoding="utf-8")
    assert command("init", "data.csv", "--template", template)[0] == 0
    assert "TO DO" not in Path("study.toml").read_text(encoding="utf-8")
    names = outline(uq.run_study("study.toml"))[-1].items[0].frame()
    assert list(names["name"][names["label"] == ""]) == []
    assert names["symbol"].is_unique

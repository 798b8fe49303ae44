import pytest

import inptools
from tests.small_models import codes


@pytest.mark.parametrize(("header", "metres", "warned"), [("Diameter", 5000, True), ("Diameter (mm)", 5, False)])
def test_a_tank_that_is_kilometres_wide_is_warned_of(header, metres, warned, tmp_path):
    path = tmp_path / "tanks.csv"
    path.write_text(f"Tank,Elevation,Initial level,Min level,Max level,{header}\nT,50,2,0,3,5000\n", encoding="utf-8")
    network = inptools.read(path, strict=False)
    assert network.tanks.loc["T", "diameter"] == metres
    assert ("suspect-diameter" in codes(network.diagnostics)) == warned

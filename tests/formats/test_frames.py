import gridnorm
from gridnorm import Config, Element, Network
from helpers import EXAMPLE, LAKE, NORTH, BankConfig, ShuntBank, unit


def test_each_kind_and_the_audit_become_frames():
    grid = gridnorm.read(EXAMPLE)
    grid.add(ShuntBank("C", terminal=LAKE, b=5))
    frames = gridnorm.to_frames(grid.normalize(BankConfig()))
    assert frames["generators"].loc["Steam", ["p_max", "q_max_at_p_max"]].tolist() == [1000, 300]
    assert frames["branches"].loc["Shifter", ["side2_substation", "phase_shift"]].tolist() == [
        "Lake",
        0.1,
    ]
    assert (frames["shunt_bank"].loc["C", "b"], len(frames["batteries"])) == (2, 0)
    assert frames["corrections"].set_index("rule").loc["active.max", "before"] == 99999
    assert frames["findings"]["severity"].tolist() == ["warning"]


def test_a_kind_of_ones_own_may_be_called_load():
    load = type("Load", (Element,), {})("L")
    clean = Network("n", [NORTH, unit(), load]).normalize(Config(convention="repair"))
    assert (list(clean.audit), len(gridnorm.to_frames(clean)["load"])) == ([], 1)

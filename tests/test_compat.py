import attrs

import gridnorm
from gridnorm import Generator, Network
from helpers import NORTH, SOUTH, unit


@attrs.frozen(kw_only=True)
class Regulated(Generator):
    v_target: float = 410.0  # in kV
    is_reference: str = "north"


class Cable(gridnorm.Branch):
    @property
    def mva_rating(self):
        return 1 / (self.x or 1)


def test_a_field_or_property_named_like_a_set_point_stays_the_subclasss_own(tmp_path):
    own = Regulated.from_element(unit(v_target=1.02, is_reference=True))
    cable, load = Cable("C", NORTH, SOUTH), gridnorm.Load("D", SOUTH, p=50)
    clean = Network("n", [NORTH, SOUTH, own, cable, load]).normalize("repair")
    assert (own.v_target, own.is_reference, clean.branches["C"].mva_rating) == (410, "north", 1e4)
    assert [entry.field for entry in clean.audit] == ["x"]
    assert gridnorm.to_case(clean)["gen"][0, 5] == 1
    gridnorm.write(clean, tmp_path / "a.json")
    assert gridnorm.read(tmp_path / "a.json") == clean
    assert Cable.from_element(gridnorm.Branch("L", NORTH, SOUTH, x=0.5)).mva_rating == 2

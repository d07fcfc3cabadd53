import math

import pytest

from gridnorm import Generator, Transformer
from gridnorm.formats.common.bulk import build_all
from helpers import LAKE, NORTH


def test_build_all_gives_what_the_constructor_gives_across_its_blocks():
    ids, xs = [str(n) for n in range(2500)], list(range(2500))
    ends = {"side1": [NORTH] * 2500, "side2": [LAKE] * 2500}
    expected = [Transformer(id, NORTH, LAKE, x=x) for id, x in zip(ids, xs, strict=True)]
    assert repr(build_all(Transformer, pytest.fail, id=ids, x=xs, **ends)) == repr(expected)


@pytest.mark.parametrize("bad", [math.nan, 1e300], ids=["converter", "validator"])
def test_build_all_refuses_each_row_that_the_constructor_refuses(bad):
    refused = {}
    build_all(
        Generator, refused.__setitem__, id="abc", terminal=[NORTH] * 3, p_target=[bad, 1, bad]
    )
    assert {row: error.field for row, error in refused.items()} == {0: "p_target", 2: "p_target"}

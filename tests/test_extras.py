"""A plant's own cost lines, and the other keys of its life."""

import pickle

import pytest

import repta_kit as rk
from repta_kit.plant.doubts import doubts
from tests.cases import LIFE

NAMES = ["water", "45V credit", "a.b", '=HYPERLINK("x")', "<img src=x>", "水费", "keys", "a]\\'#"]


def test_a_line_is_set_changed_and_taken_away_by_key():
    plant = rk.Plant().replace({"extras.water.per_t": 80})
    assert plant == rk.Plant(extras={"water": {"per_t": 80}}) != rk.Plant()
    assert plant.extras["water"].per_t == plant.extras.water.per_t == 80
    more = plant.replace({"extras.water.years": 10.0, "extras": {"land": {"yearly": 0}}})
    assert (more.extras.water.per_t, more.extras.water.years, more.extras.land.yearly) == (
        80,
        10,
        0,
    )
    assert list(more.replace({"extras.water": None}).extras) == ["land"]
    assert more.replace({"extras": None}) == rk.Plant()
    assert more.replace({"extras": plant.extras}) == plant
    assert pickle.loads(pickle.dumps(more)) == rk.Plant(**more.model_dump()) == more
    assert len({more, more.replace({}), plant}) == 2


@pytest.mark.parametrize("name", NAMES)
def test_any_name_comes_back_from_a_file(name, tmp_path):
    plant = rk.Plant().replace(LIFE | {f"extras.{name}.capital": -1.5, f"extras.{name}.years": 3})
    assert name in plant.extras
    assert rk.Plant.load(plant.save(tmp_path / "plant.toml")) == plant


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"extras.water.years": 10}, r"extras\.water has no amount"),
        ({"extras": {"water": {}}}, r"extras\.water has no amount"),
        ({"extras.wind.yearly": 1}, r"extras\.wind has the name of a part"),
        ({"extras.Hydrogen tank.yearly": 1}, "name of a part"),
        ({"extras..yearly": 1}, "needs a name"),
        ({"extras.a\nb.yearly": 1}, "needs a name"),
        ({"extras.water.per_tonne": 1}, "per_tonne.*capital, yearly, per_t, years"),
        ({"extras.water.per_tonne": None}, "per_tonne.*capital, yearly, per_t, years"),
        ({"extras.water": 80}, "Unknown key 'extras.water'"),
        ({"extras.water.per_t": "80"}, r"extras\.water\.per_t = '80' is not a number"),
        ({"extras.water.per_t": 1, "extras.water.years": 2.5}, "years = 2.5 must be a whole"),
        ({"maintenance.days": 14, "maintenance.start_day": 353}, "start_day = 353.*by day 352"),
        ({"synthesis.min_capacity_t": 2e5}, r"min_capacity_t = 200,000 is above synthesis\.cap"),
        ({"project.indirect_share": 25}, "write 25% as 0.25"),
        ({"electrolyser.part_load": [[0.05, 7], [0.5, 6], [1, 4.5]]}, "not concave.*standby_share"),
    ],
)
def test_bad_input_names_its_key(changes, message):
    with pytest.raises(rk.InputError, match=message):
        rk.Plant().replace(changes)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"electrolyser.stack_years": 8, "electrolyser.wear_per_kwh": 0.01}, "paid for twice"),
        ({"electrolyser.standby_share": 0.1}, "No stack ever idles"),
        ({"offtake.penalty_per_t": 1000}, "has no effect"),
    ],
)
def test_a_doubtful_pair_gets_a_warning(changes, words):
    (warning,) = doubts(rk.Plant().replace(changes))
    assert words in warning
    assert doubts(rk.Plant().replace(LIFE)) == []

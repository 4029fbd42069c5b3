"""Plant files as editors save them and people type them."""

import io

import pytest

import repta_kit as rk
from repta_kit.plant import PARAMETERS, standing_of, values_of, values_to_keep
from repta_kit.plant.doubts import doubts
from repta_kit.plant.plant import MONEY_KEYS
from repta_kit.plant.presets import ASSUMED, PRESETS, SOURCES, USD_PER_EUR
from tests.cases import ALL

TEXT = 'currency = "€\xa02025"\ndiscount_rate = 0.07  # per year\n\n[wind]\ncapex_per_kw = 1400\n'
PLANT = rk.Plant(currency="€\xa02025", discount_rate=0.07, wind={"capex_per_kw": 1400})


def refusal(source):
    with pytest.raises(rk.InputError) as caught:
        rk.Plant.load(source)
    return str(caught.value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
def test_marks_and_line_ends(encoding, ending):
    assert rk.Plant.load(io.BytesIO(TEXT.replace("\n", ending).encode(encoding))) == PLANT


def test_a_mark_in_a_file_that_was_opened_as_text():
    assert rk.Plant.load(io.StringIO(f"\ufeff{TEXT}")) == PLANT


def test_no_break_spaces_count_as_spaces_except_in_quotes():
    assert rk.Plant.load(io.StringIO(TEXT.replace(" = ", "\xa0=\u3000"))) == PLANT


def test_a_block_pasted_with_its_fence():
    assert rk.Plant.load(io.StringIO(f"```toml\n{TEXT}```\n")) == PLANT


def test_every_number_with_a_comma_is_named():
    message = refusal(io.StringIO(TEXT.replace("0.07", "0,07").replace("1400", "1.400,5")))
    assert "line 2: discount_rate = 0,07" in message and "line 5: capex_per_kw" in message
    assert "decimal comma" in message


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("discount_rate = 7%", "The line reads 'discount_rate = 7%'"),
        ('discount_rate = "0,07"', "not a number"),
        ("discount_rate = 0.07\ndiscount_rate = 0.08", "line 2|end of document"),
        ('format_version = "1"', "whole number"),
        ("format_version = true", "whole number"),
        ("a = " + "[" * 5000, "not a valid TOML"),
        ("#" * 1_000_001, "over 1 MB"),
    ],
    ids=lambda text: text[:20],
)
def test_a_slip_is_named(text, cause):
    with pytest.raises(rk.InputError, match=cause):
        rk.Plant.load(io.StringIO(text))


def test_sources_that_cannot_be_read(tmp_path):
    closed = io.StringIO(TEXT)
    closed.close()
    assert "No such file" in refusal(tmp_path / "absent.toml")
    assert "Cannot open" in refusal(tmp_path)
    assert "closed file" in refusal(closed)
    assert "not a dict" in refusal({"discount_rate": 0.07})
    assert "'rb'" in refusal(io.TextIOWrapper(io.BytesIO(TEXT.encode("utf-16")), encoding="utf-8"))


@pytest.mark.parametrize("currency", ["eur", "EUR.", "\uff25\uff35\uff32", " €"])
def test_a_currency_is_known_however_it_is_typed(currency):
    assert doubts(rk.Plant.preset("europe-2025").replace({"currency": currency})) == []
    assert "still defaults in RMB" in doubts(rk.Plant(currency=currency))[0]


def loaded(text):
    return rk.Plant.load(io.StringIO(text))


@pytest.mark.parametrize("name", [name for name in PRESETS if name != "reference"])
def test_a_preset_gives_every_money_key_whose_default_is_not_zero(name):
    """Otherwise that key has its RMB default in the preset, and in older files of its currency."""
    assert [k for k in MONEY_KEYS if PARAMETERS[k].default and k not in PRESETS[name]] == []


@pytest.mark.parametrize("currency", ["EUR", "eur", "Euro.", " €", "\uff25\uff35\uff32"])
def test_a_short_file_takes_only_later_prices_from_the_preset_in_its_currency(currency):
    plant = loaded(f'currency = "{currency}"\n[grid]\nmax_mw = 50\nexport_price_per_kwh = 0.02')
    assert plant == rk.Plant(
        currency=currency,
        grid={
            "max_mw": 50,
            "capex_per_kw": 150,
            "import_price_per_kwh": 0.11,
            "export_price_per_kwh": 0.02,
        },
        hydrogen_sales={"price_per_kg": 5},
        ammonia_tank={"capex_per_t": 1100},
    )
    assert standing_of(plant, "grid.capex_per_kw") == "europe-2025 preset, assumed"
    (warning,) = doubts(plant)
    assert "defaults in RMB: wind.capex_per_kw" in warning and "grid" not in warning


@pytest.mark.parametrize(("currency", "warned"), [("RMB", False), ("元", False), ("USD", True)])
def test_a_file_in_rmb_or_in_a_currency_whose_preset_came_later_keeps_the_defaults(
    currency, warned
):
    plant = loaded(f'currency = "{currency}"\n[grid]\nmax_mw = 50')
    assert plant == rk.Plant(currency=currency, grid={"max_mw": 50})
    assert ("grid.import_price_per_kwh" in "".join(doubts(plant))) == warned


def test_a_part_keeps_its_defaults_and_their_warning_if_the_preset_contradicts_the_file():
    text = 'currency = "EUR"\n[grid]\nmax_mw = 50\nexport_price_per_kwh = {}'
    plant = loaded(text.format(0.15))
    assert (plant.grid.import_price_per_kwh, plant.hydrogen_sales.price_per_kg) == (0.45, 5)
    assert "grid.import_price_per_kwh" in doubts(plant)[0]
    assert loaded(text.format(0.5)).grid.import_price_per_kwh == 0.11  # No release opened this.


def test_a_default_of_zero_stays_whatever_a_preset_says(monkeypatch):
    """A file leaves out wear that is zero, and a saved plan would not add up with any other."""
    monkeypatch.setitem(PRESETS["europe-2025"], "electrolyser.wear_per_kwh", 0.004)
    assert loaded('currency = "EUR"').electrolyser.wear_per_kwh == 0


@pytest.mark.parametrize("currency", ["EUR", "€", "RMB", "USD"])
@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize(
    "changes", [{}, ALL, {"grid.capex_per_kw": 500, "ammonia_tank.capex_per_t": 1100}]
)
def test_any_mix_of_currency_and_prices_comes_back_from_its_file(
    currency, preset, changes, tmp_path
):
    plant = rk.Plant.preset(preset).replace({"currency": currency} | changes)
    assert values_of(rk.Plant.load(plant.save(tmp_path / "plant.toml"))) == values_of(plant)
    assert rk.Plant(**values_to_keep(plant)) == plant


def test_a_dollar_file_means_the_defaults_that_it_leaves_out_as_it_always_did():
    plant = loaded('currency = "USD"\n[wind]\ncapex_per_kw = 1400')
    assert plant == rk.Plant(currency="USD", wind={"capex_per_kw": 1400})
    assert not any(key.startswith("grid.") for key in values_to_keep(plant))


def test_every_price_of_the_us_preset_has_a_source_or_is_assumed():
    usa, name = rk.Plant.preset("usa-2030"), "usa-2030"
    prices = {key for key in PRESETS[name] if key in MONEY_KEYS}
    assert prices - set(SOURCES[name]) == ASSUMED[name]
    for key in ASSUMED[name]:
        assert PRESETS[name][key] == pytest.approx(USD_PER_EUR * PRESETS["europe-2025"][key], 1e-3)
    keys = "wind.capex_per_kw", "fuel_cell.capex_per_kw", "battery.wear_per_kwh"
    marks = [standing_of(usa, key).removeprefix("usa-2030 preset") for key in keys]
    assert marks == ["", ", converted", ", assumed"]
    on = {"grid.max_mw": 9, "hydrogen_sales.max_kg_per_hour": 9, "ammonia_tank.delivery_hours": 9}
    assert doubts(usa.replace(on)) == []
    assert "usa-2030 preset's in USD" in doubts(usa.replace({"currency": "EUR"}))[0]

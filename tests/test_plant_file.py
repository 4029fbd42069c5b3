"""Plant files as editors save them and people type them."""

import io

import pytest

import repta_kit as rk
from repta_kit.plant.doubts import doubts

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

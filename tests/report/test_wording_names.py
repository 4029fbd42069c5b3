"""Released notebooks take these names from `repta_kit.report.wording`."""

from repta_kit.report import wording

RELEASED = [
    *("Answer", "Figure", "MISSING"),
    *("cost", "cost_change", "exact", "large", "number", "percent", "signed"),
    *("capacity", "count", "listing", "period", "stance", "parameter_name", "parameter_value"),
    *("estimate_answer", "plan_answer", "plan_notes", "plan_sentence", "proof", "sizes_table"),
    *("trade", "worth", "finance_answer", "finance_basis"),
]


def test_wording_offers_every_released_name():
    assert [name for name in RELEASED if not hasattr(wording, name)] == []

"""`Answer` and `Figure`: a sentence and its key numbers.

They hold plain text. Whoever puts it in a page escapes it.
"""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    """One key number of an `Answer`, as text.

    Attributes
    ----------
    label, value, unit : str
    detail : str
        The line under it, such as its difference from a pinned plan.

    Examples
    --------
    >>> import repta_kit as rk
    >>> from repta_kit.widgets import findings
    >>> study = rk.Study(rk.Plant(), rk.Weather(rk.site("amarillo").frame.iloc[:168]))
    >>> figure = findings.plan_answer(study.size()).figures[0]
    >>> figure.label, figure.unit, figure.detail
    ('Cost of ammonia (LCOA)', 'RMB/t', 'discounted at 8%')
    """

    label: str
    value: str
    unit: str = ""
    detail: str = ""


@dataclass(frozen=True)
class Answer:
    """What a page opens with. A function under `Page.answer` may return one.

    Attributes
    ----------
    sentence : str
    figures : tuple of Figure
        The key numbers.
    detail : str
        The small print.
    points : tuple of str
        Listed under the key numbers.

    Examples
    --------
    >>> import repta_kit as rk
    >>> from repta_kit.widgets import findings
    >>> study = rk.Study(rk.Plant(), rk.Weather(rk.site("amarillo").frame.iloc[:168]))
    >>> findings.plan_answer(study.size()).detail
    'Proven within ...% of the best, on all 168 hours.'
    """

    sentence: str
    figures: tuple[Figure, ...] = ()
    detail: str = ""
    points: tuple[str, ...] = ()

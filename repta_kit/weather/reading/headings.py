"""What a column holds, from its heading in English, Chinese, German, Spanish or French."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass

from repta_kit.weather.reading import units


@dataclass(frozen=True)
class Meaning:
    """``quantity`` is a key of the tables below, "other" if it is of no use, or "unknown"."""

    quantity: str
    unit: str | None = None
    height_m: float | None = None


def _any_of(latin: str, chinese: str = "") -> re.Pattern[str]:
    """Whole words or phrases, where * stands for more letters. Chinese has no word breaks."""
    words = "|".join(latin.split()).replace("_", " ?").replace("*", "[a-z]*")
    return re.compile("|".join([rf"(?<![a-z])(?:{words})(?![a-z])", *chinese.split()]))


_CLOCK_PARTS = {
    "year": "year y yr yyyy jahr ano anio annee an 年 年份",
    "month": "month m mm mo mon monat mes mois 月 月份",
    "day": "day d dy dd tag dia jour 日 天 doy dayofyear dayofmonth",
    "hour": "hour hours hr h hh he stunde std hora horas heure heures 时 小时 时刻 hourending "
    "hhmm hourbeginning hourofday hourofyear houroftheyear hourindex hoy",
    "minute": "minute minutes min minuto 分 分钟",
    "period": "period interval settlementperiod periodo periode 时段",
    "counter": "index idx no nr n id row step t timestep snapshot snapshots 序号",
}
_CLOCK_PART = {word: part for part, words in _CLOCK_PARTS.items() for word in words.split()}
_TIME = _any_of(
    "time* date* yyyymmdd* *zeit zeit* datum fecha* hora heure horodat* temps tiempo utc gmt "
    "mtu epoch",
    "时间 日期",
)
_WIND = _any_of(
    "wind(?!ow)* cfwind onwind offwind *shore eol* viento vent wtg wt wea wka turbine* aerogen*",
    "风",
)
_SOLAR = _any_of(
    "solar* solaire* cfsolar cfpv pv* fv spv photovolta* fotovolta* sun sonne* sol soleil",
    "光 太阳",
)
_OUTPUT = _any_of(
    "*power output generat* production electricity energy yield *leistung *erzeugung ertrag "
    "einspeisung potencia generacion produccion energia puissance energie",
    "功率 出力 发电",
)
_FACTOR = _any_of(
    "cfs? cfwind cfsolar cfpv windcf solarcf pvcf capacity_factors? load_factor kapazitatsfaktor "
    "factor_de_(?:capacidad|planta|carga) facteur_de_(?:charge|capacite) profile? p_max_pu "
    "normali[sz]ed per_(?:unit|installed|rated|capacity)",
    "容量因子 容量系数 出力系数 出力率 标幺",
)
_NEVER_OF_USE = _any_of(
    "dir direction* *richtung direccion wd wdir gusts? clear_sky clrsky zenith azimuth elevation "
    "flag quality status uncert* price* *preis precio prix costs? revenue eur usd curtail* std "
    "stdev reactive component chill terrestrial sunshine duration",
    "日照时 风向 电价 价格 无功 弃",
)
# Of no use alone, but "Snowtown wind" and "PV module output" are output.
_SOMETHING_ELSE = _any_of(
    "cloud* angle dew* tdew twet wet *humidity rh precip* rain snow(?:fall|depth)? albedo "
    "source availab* uv load(?!.factor) demand* last verbrauch demanda consum* consommation "
    "apparent soil module cell rotor msl sea_level lat latitude lon longitude illum*",
    "湿度 负荷 组件 经度 纬度",
)
# The first that matches holds.
_QUANTITIES = {
    "dni": _any_of("dni bni direct_normal*", "法向直"),
    "dhi": _any_of("dhi diffus* difusa", "散射"),
    "plane": _any_of("poa gti tilted in_plane plane_of_array", "斜面"),
    "direct": _any_of("direct_(?:radiation|irradiance) irradiance_direct direktstrahlung", "直射"),
    "ghi": _any_of(
        "ghi irradia* radiation radiacion *strahlung rayonnement insolation allsky_sfc_sw_dwn",
        "辐射 辐照 光照",
    ),
    "speed": _any_of("*speed ws wspd *geschwindigkeit velocidad vitesse velocity", "风速"),
    "temperature": _any_of("temp temperatur* *temperatur tdry tamb dry_bulb t_2_m", "温度 气温"),
    "pressure": _any_of("pressure pres *druck presion pression", "气压"),
}
# What may stand beside a word for output in a heading that names no site or machine.
_GENERIC = _any_of(
    "(?:on|off)?wind (?:on|off)shore solar pv photovoltai(?:k|c|que) fotovoltaic[ao] eolica "
    "eolien solaire active actual ac net mean average avg of in [kmg]?w[hp]? p_u",
    "风电 风力 风能 光伏 太阳能 有功 实际 值 量",
)
RATING = _any_of(
    "capacity rated rating installed nameplate nominal* nennleistung install* instalada kapazitat "
    "capacidad capacite",
    "装机 额定 容量",
)


def words(text: str) -> str:
    """Lower-case words without accents: "cfWind_Éolien" is "cf wind eolien"."""
    text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", text)
    text = re.sub(r"(?<=[A-Za-z])(?=\d)|(?<=\d)(?=[A-Za-z])", " ", text)
    return re.sub(r"[\W_]+", " ", text.casefold()).strip()


def kinds_in(text: str) -> list[str]:
    """Which of wind and solar a heading, title or file name speaks of."""
    plain = words(text)
    return [kind for kind, rule in (("wind", _WIND), ("solar", _SOLAR)) if rule.search(plain)]


def without_kinds(heading: str) -> str:
    """What else a heading says, beside wind or solar."""
    return " ".join(_SOLAR.sub("", _WIND.sub("", words(heading))).split())


def is_factor(heading: str) -> bool:
    """Whether a heading says that its values are shares of capacity."""
    return bool(_FACTOR.search(words(heading)))


def names_output(heading: str) -> bool:
    """Whether a heading says power, output or the like."""
    return bool(_OUTPUT.search(words(heading)))


def is_plain(heading: str) -> bool:
    """Whether a heading says "wind", "PV output (kW)" or the like, and names nothing else."""
    bare = re.sub(r"[(\[（].*?[)\]）]", lambda m: "" if units.named(m[0]) else m[0], heading)
    rest = plain = words(bare.replace("kW", "kw"))
    for rule in (_FACTOR, _OUTPUT, _GENERIC):
        rest = rule.sub(" ", rest)
    return bool(plain) and not rest.strip()


def meaning_of(heading: str) -> Meaning:
    """What a column with this heading holds."""
    heading = heading[:200]
    plain, unit = words(heading), units.within(heading)
    bare = words(re.sub(r"[(\[（].*", "", heading)).replace(" ", "")
    if bare in _CLOCK_PART and not (len(bare) == 1 and unit):  # "M (m/s)" is no month.
        return Meaning(_CLOCK_PART[bare])
    height = re.search(r"(?<![\d.])(\d{1,3}(?:\.\d)?) ?(?:m(?![a-z/])|米)", heading.lower())
    height = height or re.fullmatch(r"(?:ws|wind ?speed) (\d{2,3})(?: m s)?", plain)
    height_m = (float(height[1]) or None) if height else None
    kinds = kinds_in(heading)
    powered = unit in (*units.MW_IN, *units.MWH_IN)
    measured = [name for name, rule in _QUANTITIES.items() if not powered and rule.search(plain)]
    useless = (unit == "degrees" and not measured) or _NEVER_OF_USE.search(
        plain.replace("wind", "wind ")
    )
    if useless or (_SOMETHING_ELSE.search(plain) and (measured or not kinds)):
        return Meaning("other", unit, height_m)
    if measured:
        return Meaning(measured[0], unit, height_m)
    if unit in units.M_S_IN:
        return Meaning("speed", unit, height_m)
    if unit in units.OF_IRRADIANCE and kinds == ["solar"]:
        return Meaning("ghi", unit)
    if unit not in (None, *units.OF_OUTPUT):
        if not kinds or unit in units.OF_IRRADIANCE:
            return Meaning("other", unit)
        unit = None  # In "Wind (C)", C is a site.
    stated_rating = re.search(r"\d\s*([kmg]w|兆瓦|千瓦|万)", heading.lower())
    shares = is_factor(heading) or unit in (units.PERCENT, units.PER_UNIT)
    if RATING.search(plain) and not shares and not stated_rating:
        return Meaning("capacity", unit)
    if len(kinds) == 2:  # "Windsor solar" is solar, and "wind and solar" is neither.
        whole = {"wind": {"wind"}, "solar": {"solar", "pv"}}
        kinds = [kind for kind in kinds if whole[kind] & set(plain.split())] or kinds
    if kinds:
        return Meaning(kinds[0] if len(kinds) == 1 else "other", unit, height_m)
    if unit not in (None, units.PERCENT) or is_factor(heading) or names_output(heading):
        return Meaning("output", unit)
    return Meaning("time" if _TIME.search(plain) else "unknown", unit)

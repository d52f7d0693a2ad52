"""Pollutants and units, however they are spelled, and conversion between units."""

import re
import unicodedata

from ..standards import MICROGRAMS

_SPELLINGS = {
    "PM10": "pm10 pm10particulatematter particulatematterpm10 pm10total010umstp pm10lc "
    "feinstaubpm10 pyłzawieszonypm10 particulatematter10um dailymeasuredpm10",
    "PM2.5": "pm25 pm25particulatematter particulatematterpm25 pm25localconditions "
    "acceptablepm25aqispeciationmass feinstaubpm25 pyłzawieszonypm25 particulatematter25um "
    "dailymeasuredpm25",
    "PM1": "pm1",
    "NO2": "no2 nitrogendioxide stickstoffdioxid",
    "NOx": "nox noxasno2 nitrogenoxides nitrogenoxidesasnitrogendioxide oxidesofnitrogen",
    "NO": "no nitricoxide nitrogenmonoxide stickstoffmonoxid",
    "O3": "o3 ozone ozon",
    "SO2": "so2 sulphurdioxide sulfurdioxide schwefeldioxid",
    "CO": "co carbonmonoxide kohlenmonoxid",
    "Benzene": "benzene c6h6 benzol",
}
_POLLUTANTS = {word: name for name, words in _SPELLINGS.items() for word in words.split()}
_GRAMS_PER_MOLE = {"NO2": 46.0055, "O3": 47.9982, "SO2": 64.064, "CO": 28.0101}
_MASS_UNITS = {"ng/m³": 1e-3, MICROGRAMS: 1.0, "mg/m³": 1e3}  # in µg/m³
_VOLUME_UNITS = {"ppb": 1.0, "ppm": 1e3}  # in ppb
_UNIT_SPELLINGS = {
    MICROGRAMS: r"(u|micro)g(rams?)?(per)?(n?m3|cubicmet(er|re))(lc|stp|sc|\d+c)?",
    "mg/m³": r"(m|milli)g(rams?)?(per)?(n?m3|cubicmet(er|re))(lc|stp|sc|\d+c)?",
    "ng/m³": r"(n|nano)g(rams?)?(per)?(n?m3|cubicmet(er|re))(lc|stp|sc|\d+c)?",
    "ppb": r"ppbv?|partsperbillion|nmolmol1?",
    "ppm": r"ppmv?|partspermillion|umolmol1?",
}
UNITS = tuple(_UNIT_SPELLINGS)
_LITRES_PER_MOLE_KELVIN = 0.0820574  # of an ideal gas at 101.325 kPa


def plain(text: str) -> str:
    """Letters and digits in lower case: "µg/m³" gives "ugm3"."""
    folded = unicodedata.normalize("NFKC", text).casefold().replace("μ", "u")
    return re.sub(r"[\W_]", "", folded)


def words_in(title: str) -> set[str]:
    """In lower case, each pollutant being one word: "PM 2.5, NO₂" gives pm25 and no2."""
    text = unicodedata.normalize("NFKC", title).casefold()
    return set(re.split(r"[\W_]+", re.sub(r"pm[ _]?(10|2[._,]?5)", lambda pm: plain(pm[0]), text)))


def pollutant_named(text: str) -> str | None:
    """The usual name, if all of `text` names a pollutant. "Nickel in PM10" names none."""
    outside_brackets = re.sub(r"\([^)]*\)|\[[^]]*\]|</?sub>", "", text)
    return _POLLUTANTS.get(plain(text)) or _POLLUTANTS.get(plain(outside_brackets))


def pollutant_in(title: str) -> str | None:
    """The one pollutant in the name of a column or a file, such as "Daily mean PM2.5"."""
    if named := pollutant_named(title):
        return named
    text = unicodedata.normalize("NFKC", title).casefold()
    if re.search(r"\b(in|im) (pm|feinstaub)|volatile", text):  # a part of the particles
        return None
    found = {_POLLUTANTS[word] for word in words_in(title) if word in _POLLUTANTS} - {"NO"}
    if not re.search(r"(?<![A-Za-z])CO(?![A-Za-z])", title):
        found.discard("CO")
    return found.pop() if len(found) == 1 else None


def unit_named(text: str) -> str:
    """The usual spelling, or `text` if it is no known unit."""
    matches = (unit for unit, form in _UNIT_SPELLINGS.items() if re.fullmatch(form, plain(text)))
    return next(matches, text)


def is_gas(pollutant: str) -> bool:
    return pollutant in _GRAMS_PER_MOLE


def conversion(source: str, target: str, pollutant: str, celsius: float) -> float | None:
    """How many of `target` make one `source`. None if they cannot be converted."""
    sizes = _VOLUME_UNITS
    if not (source in sizes and target in sizes):
        sizes = dict(_MASS_UNITS)
        if is_gas(pollutant):
            density = _GRAMS_PER_MOLE[pollutant] / (_LITRES_PER_MOLE_KELVIN * (273.15 + celsius))
            sizes |= {unit: ppb * density for unit, ppb in _VOLUME_UNITS.items()}
    return sizes[source] / sizes[target] if source in sizes and target in sizes else None


def needs_temperature(source: str, target: str) -> bool:
    return (source in _VOLUME_UNITS) != (target in _VOLUME_UNITS)

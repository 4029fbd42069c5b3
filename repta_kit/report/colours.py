"""One colour for each part, from Okabe and Ito's palette for colour-blind readers."""

from repta_kit.parts import PARTS

INK = "#16232e"
MUTED = "#566573"
RULE = "#e9edf1"

OWN_LINES = "Own lines"
"""The one label whose colour all of the user's cost lines have."""

COLOURS = {
    **{part.label: part.colour for part in PARTS.values()},
    OWN_LINES: "#aa4499",
    "Curtailed": "#b9c2ca",
    "Outside power": "#000000",
}

# For series that are not parts. They differ in lightness as well as hue.
LOW = "#01524b"
HIGH = "#bf812d"

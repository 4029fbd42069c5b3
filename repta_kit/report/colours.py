"""One colour for each part, from Okabe and Ito's palette for colour-blind readers."""

INK = "#16232e"
MUTED = "#566573"
RULE = "#e9edf1"

COLOURS = {
    "Wind": "#0072b2",
    "Solar": "#e69f00",
    "Electrolyser": "#009e73",
    "Hydrogen tank": "#56b4e9",
    "Fuel cell": "#d55e00",
    "Battery": "#cc79a7",
    "Synthesis": "#332288",
    "Curtailed": "#b9c2ca",
    "Outside power": "#000000",
}

# For series that are not parts. They differ in lightness as well as hue.
LOW = "#01524b"
HIGH = "#bf812d"

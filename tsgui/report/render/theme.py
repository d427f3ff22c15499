"""The colours of a report, in every format."""

TEXT = "#1c2430"
MUTED = "#596373"
ACCENT = "#1f4e79"
RULE = "#d3d8df"
GRID = "#e6e9ee"
LEAD_FILL = "#edf3fa"
WARNING = "#9a4a00"
WARNING_FILL = "#fdf4e5"
#: Of heat maps, from low to high. They darken evenly, so they print in grey. White is kept for blank cells.
SHADES = ("#eaf2fb", "#b9d5ec", "#68a8d5", "#2670b3", "#0a3069")
DIVERGING = ("#0a3069", "#5ba0cf", "#f6f6f6", "#e3806a", "#6b0a22")

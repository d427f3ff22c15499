"""The colours of a report, in every format."""

TEXT = "#1c2430"
MUTED = "#596373"
ACCENT = "#1f4e79"
RULE = "#d3d8df"
LEAD_FILL = "#edf3fa"
WARNING = "#9a4a00"
WARNING_FILL = "#fdf4e5"

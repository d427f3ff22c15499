"""The MIME types of what is dragged within the window. Apart, so that the start page loads no plots."""

DEVICE_FORMAT = "application/x-tsgui-device"
PLACE_FORMAT = "application/x-tsgui-timeline-place"

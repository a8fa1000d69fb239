"""The colours that the pictures share."""

BLUE, ORANGE, GREY = "#1f5f99", "#d9822b", "#8a949e"

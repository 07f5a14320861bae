"""The colors of the outlines in an overlay."""

# The two commonest stay apart for color-blind readers, and show on black and on white.
COLORS = {
    "counted": (255, 235, 0),
    "positive": (0, 230, 120),
    "set aside": (255, 60, 200),
    "cell": (70, 190, 255),
    "spot": (255, 255, 255),
    "region": (0, 110, 255),
}

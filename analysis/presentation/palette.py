"""The colours of plots and pages: Okabe and Ito's, which colour-blind readers can tell apart."""

BLUE, SKY, GREEN, YELLOW = "#0072B2", "#56B4E9", "#009E73", "#F0E442"
ORANGE, RED, PURPLE = "#E69F00", "#D55E00", "#CC79A7"
GREY, INK, WHITE = "#8a8a8a", "#222222", "#ffffff"
SLATE, MUTED, EDGE, WASH, GOLD = "#475569", "#566070", "#cbd2dc", "#f5f7fa", "#C98A00"
# For sites, from the customers backward. Each is dark enough to bear white text.
SITE_COLOURS = (BLUE, "#9A6700", "#007F5C", "#7A4FA3", SLATE, "#A8447C")
PHASE_COLOURS = {"producing": SKY, "screening": YELLOW, "fresh": GREEN, "short": RED}


def tint(colour: str, strength: float, light: float = 1.0) -> str:
    """The colour as it looks laid thinly on white, and then darkened to `light`."""
    mixed = (light * (255 + strength * (channel - 255)) for channel in bytes.fromhex(colour[1:]))
    return "#" + bytes(map(round, mixed)).hex()

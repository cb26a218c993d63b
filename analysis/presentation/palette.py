"""The colours of plots and pages: Okabe and Ito's, which colour-blind readers can tell apart."""

BLUE, SKY, GREEN, YELLOW = "#0072B2", "#56B4E9", "#009E73", "#F0E442"
ORANGE, RED, PURPLE = "#E69F00", "#D55E00", "#CC79A7"
GREY, INK = "#8a8a8a", "#222222"
STORE_COLOURS = {
    "stock": BLUE,
    "backlog": RED,
    "defectives": PURPLE,
    "raw material": GREEN,
    "maker's stock": ORANGE,
}
PHASE_COLOURS = {"producing": SKY, "screening": YELLOW, "fresh": GREEN, "short": RED}

"""Draws the README's picture into audit.png: a paper's stock over the twin's, beside a run."""

from matplotlib.figure import Figure

from inventory_twin import load, simulate
from inventory_twin.plots import plot_stock, plot_stock_curves, save_plot

figure = Figure(figsize=(10, 3.3), layout="constrained")
left, right = figure.subplots(1, 2)
plot_stock_curves(load("amelioration"), left)
plot_stock(simulate(load("fresh-backlog").set(M=0.3, t_d=0.15), cycles=3, trace=True), right)
save_plot(figure, "audit.png")
print("Wrote audit.png")

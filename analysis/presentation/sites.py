"""A network's results, a row for each site that the file names. Equal sites are taken together."""

import re
from typing import TYPE_CHECKING

import numpy as np

from twin import Result
from twin.results.result import SiteFigures, frame

from .words import measure_label, measure_text

if TYPE_CHECKING:
    import pandas as pd


def site_groups(result: Result) -> dict[str, list[SiteFigures]]:
    """By a label such as "shop × 4". Empty unless the file has several sites."""
    groups: dict[str, list[SiteFigures]] = {}
    for name, figures in result.sites.items():
        while name not in result.scenario.sites and (shorter := re.sub(r"-\d+$", "", name)) != name:
            name = shorter
        groups.setdefault(name, []).append(figures)
    return {name + f" × {len(group)}" * (len(group) > 1): group for name, group in groups.items()}


def site_table(result: Result) -> "pd.DataFrame":
    """Money, stock and waste are summed over equal sites, and service is their mean."""
    units, rows = result.scenario.parts.units, []
    summed = [name for name in ("cost_rate", "profit_rate", "waste_rate") if result.measures.get(name)]
    for label, group in site_groups(result).items():
        totals = {name: sum(site.measures.get(name, 0.0) for site in group) for name in summed}
        if "profit_rate" in totals and not group[0].revenue:
            totals["profit_rate"] = -totals.get("cost_rate", 0.0)
        serves = not result.scenario.sites[label.partition(" × ")[0]].overflow_of
        service = measure_text("fill_rate", float(np.mean([site.fill_rate for site in group])))
        row: dict[str, object] = {
            "site": label,
            **{measure_label(name, units): total for name, total in totals.items()},
        }
        row[f"mean stock ({units.goods})"] = sum(site.mean_stock for site in group)
        rows.append(row | {"served at once": service if serves else ""})
    return frame(rows)

import pytest

from analysis import fit_decay

SPOILED = {0: 0, 3: 2, 6: 5, 9: 10}


@pytest.mark.parametrize(
    ("header", "row", "states"),
    [
        ("day,fruit,infected", "{day},{unit},{state}", "01"),
        ("day,fruit,good", "{day},{unit},{state}", "10"),
        ("day,mouldy", "{day},{state}", ("no", "yes")),
        ("day,tray,place,condition", "{day},{tray},{place},{state}", ("ok", "rotten")),
        ("day,obst,befall", "{day},{unit},{state}", "01"),
    ],
)
def test_a_row_a_fruit_gives_the_fit_of_its_tally(tmp_path, header, row, states):
    rows = [
        row.format(day=day, unit=unit, tray=unit // 5, place=unit % 5, state=states[unit < spoiled])
        for day, spoiled in SPOILED.items()
        for unit in range(20)
    ]
    (tmp_path / "units.csv").write_text("\n".join([header, *rows]))
    (tmp_path / "tally.csv").write_text("day,good\n0,20\n3,18\n6,15\n9,10")
    found, tallied = (fit_decay(tmp_path / name, model="constant") for name in ("units.csv", "tally.csv"))
    assert list(found.observed["observed"]) == pytest.approx([0.9, 0.75, 0.5])
    assert found.changes == tallied.changes
    assert any("0 of 20, 2 of 20, 5 of 20, 10 of 20" in note for note in found.notes)


def test_units_that_are_seen_once_are_separate_samples(tmp_path):
    rows = [
        f"{day},{day}-{unit},{int(unit < bad)}" for day, bad in ((2, 4), (4, 3), (6, 8)) for unit in range(10)
    ]
    (tmp_path / "units.csv").write_text("\n".join(["day,fruit,rotten", *rows]))
    fit = fit_decay(tmp_path / "units.csv", model="constant")
    assert list(fit.observed["observed"]) == pytest.approx([0.6, 0.7, 0.2])

import io
import tracemalloc

import numpy as np
from PIL import Image, ImageSequence

from analysis import watch
from analysis.plots.gif import write_gif
from scenarios import load


def moving_bar(at):
    pixels = np.full((200, 300, 3), 255, np.uint8)
    pixels[:, at % 290 : at % 290 + 10] = 0, 114, 178
    return pixels


def test_frames_come_back_as_they_went_in():
    file, frames = io.BytesIO(), [moving_bar(at) for at in (0, 5, 5, 99)]
    write_gif(file, ((frame, 80) for frame in frames), frames[:1])
    again = [np.array(frame.convert("RGB")) for frame in ImageSequence.Iterator(Image.open(file))]
    assert np.array_equal(again, frames)


def test_memory_does_not_grow_with_the_frames(tmp_path):
    def peak(count):
        tracemalloc.start()
        with (tmp_path / "bar.gif").open("wb") as file:
            write_gif(file, ((moving_bar(at), 80) for at in range(count)), [moving_bar(0)])
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(100) < peak(10) + 5 * moving_bar(0).size


def test_each_frame_is_reported(tmp_path):
    told = []
    scenario = load("eoq").set({"units.money": r"$\frac$", "title": "$倉庫$", "costs": {}, "claim": None})
    watch(scenario, tmp_path / "run.gif", seconds=0.4, progress=lambda *done: told.append(done))
    assert told == [(done, 5) for done in range(1, 6)]
    assert Image.open(tmp_path / "run.gif").n_frames == 5

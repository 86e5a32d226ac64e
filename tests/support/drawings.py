"""What a stage's pictures show, as numbers and words that a test can compare with the stage's result."""

from importlib import import_module

import numpy as np
from matplotlib.text import Text

from updip.flows.workflow import STAGES


class Drawn:
    """The pictures of one stage."""

    def __init__(self, stage, data):
        self.pictures = import_module(STAGES[stage].pictures_module).pictures(data)
        for picture in self.pictures:
            picture.figure.set_layout_engine("none")  # It takes most of the time, and moves nothing but the panels.
            picture.png()  # Matplotlib finds a bad label or scale only when it renders.

    def shows(self, values):
        """Say whether one image, curve or set of cells holds exactly these values. Order and gaps do not count."""
        wanted = _known(values)
        assert wanted.size, "there is nothing to look for"
        return any(each.size == wanted.size and np.allclose(each, wanted, 1e-5, 0) for each in self._arrays())

    def says(self, words):
        """Say whether a caption, a title or a label holds these words."""
        texts = [text.get_text() for picture in self.pictures for text in picture.figure.findobj(Text)]
        return any(words in text for text in [*texts, *(picture.caption for picture in self.pictures)])

    def _arrays(self):
        for axes in (axes for picture in self.pictures for axes in picture.figure.axes):
            arrays = [each.get_array() for each in (*axes.images, *axes.collections)]
            arrays += [column for line in axes.lines for column in line.get_xydata().T]
            arrays += [[bar.get_width() for bar in bars] for bars in axes.containers if hasattr(bars, "patches")]
            yield from (_known(each) for each in arrays if each is not None)


def middle(volume, axis="inline"):
    """Cut the section that the pictures show."""
    return volume.isel({axis: volume.sizes[axis] // 2})


def _known(values):
    values = np.ma.filled(np.ma.asarray(getattr(values, "values", values), float), np.nan)
    return np.sort(values[np.isfinite(values)])

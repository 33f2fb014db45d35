"""An epoch as a picture or as text, in Gymnasium's render modes.

Start with `viewer.py`, which watches a simulator and keeps its latest decision as an `Epoch` of `epoch.py`. That is
drawn by `frames.py` for the paper's system, by `network.py` for a network, and by `text.py` for a terminal.
Both pictures take their map from `places.py`. `canvas.py` has the colours, the lettering and the panels that they
share.

This file imports none of them, since Pillow is slow to import and most runs draw nothing.
"""

RENDER_MODES = ("rgb_array", "human", "ansi")
RENDER_FPS = 4

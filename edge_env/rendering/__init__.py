"""An epoch as a picture or as text, in Gymnasium's render modes."""

RENDER_MODES = ("rgb_array", "human", "ansi")
RENDER_FPS = 4

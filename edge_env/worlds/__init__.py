"""A *world* is what a seed fixes, whatever the scheduler does: arrivals, tasks, channels, and the servers' speed.

The simulation reads a world through these functions, and draws nothing itself:

- `arrivals.open_source` starts the world of a seed,
- `tasks.take_task` gives its next task,
- `channels.age_by_one_epoch` and `channels.draw_channels` give the waiting tasks' channels,
- `routes.follow_devices` moves their mean channels and homes along with their devices, and
- `server_speed.share_in_epoch` and `server_speed.slowdown` say how fast a server really is.

All of them go by a `Recipe`, which is the scenario in the form that compiled code reads. `preparing.py` lays the arrays
of a world function over it, and `whole.py` draws a world in one go.

Two words have two meanings here. `keys` is the recipe's record of the scenario's settings, while a `key` is 64 bits
from which random draws are made, as `machine/random_numbers.py` explains. And a *log* is a user's file of requests or
of SNRs, which takes the place of draws, while the function `log` is the logarithm.
"""

"""What a seed fixes, whatever the scheduler does: arrivals, tasks, channels, and the servers' speed.

The simulation reads a world through five functions, and draws nothing itself:

- `arrivals.open_source` starts the world of a seed,
- `tasks.take_task` gives its next task,
- `channels.age_by_one_epoch` and `channels.draw_channels` give the waiting tasks' channels, and
- `server_speed.slowdown` says how long a batch really takes.

All of them go by a `Recipe`, which is the scenario in the form that compiled code reads.
"""

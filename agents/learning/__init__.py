"""How a scheduler is trained. Start at `train` in `training.py`, which is a whole run from top to bottom.

- `curriculum.py` says which scenarios it trains and validates on, and `random_scenarios.py` draws varied ones.
- `imitation.py` and `valuing.py` are the two optional stages before PPO: copying a scheduler, and learning each
  task's worth by temporal differences. The second runs in *value rounds*, which train the actor and not the critic.
"""

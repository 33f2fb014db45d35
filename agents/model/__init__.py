"""The set network, which says what serving each waiting task now is worth. Start at `network.py`.

- `network.py` is the network in torch, for training, and `set_policy.py` makes a Stable-Baselines3 policy of it.
- `inference.py` is the same network as a scheduler that needs no torch, and `exporting.py` writes it as ONNX.
- `log_values.py` packs a batch from the output of any such network.
"""

"""The set network, which says what serving each waiting task now is worth. Start at `network.py`.

An *epoch* is one step of the environment: a scheduler sees the queue, and chooses the *batch* of tasks to serve. The
queue has a *row* of features for each waiting task. The *set network* is a neural network that takes any number of
rows, in any order. It gives each row a *score*, which is the log of the row's *value* or *worth*. *Packing* then
searches for the feasible batch with the highest sum of values. (The critic's value is another thing: a queue's return.)

A *network scenario* has nothing to do with neural networks. It has several models, or several *routes* by which a task
can be served, such as one for each server. Its queue has a row for each task on each route, and the columns are the
`NETWORK_FEATURES`. Those of a plain scenario are the shorter `FEATURES`.

- `network.py` is the network in torch, for training, and `set_policy.py` makes a Stable-Baselines3 policy of it.
- `inference.py` is the same network as a scheduler that needs no torch, and `exporting.py` writes it as ONNX.
- `unsteady.py` corrects the general weights' worths for servers that slow down, fail or jitter.
- `log_values.py` packs a batch from the output of any such network.
"""

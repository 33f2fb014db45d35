"""The paper's two benchmarks: single-instance inference (`fifo.py`) and static batching (`static_batch.py`).

They have no epochs and no slots. A task is uploaded on the whole band as soon as its turn comes, and the GPU starts
whenever it has work. So they are not schedulers of a `Problem`: each plays a whole world in continuous time. It is the
same world, with the same tasks and channels, that the other schedulers meet with that seed.

Start with `fifo.py`. `server.py` has the steps that both are made of: drop, upload and compute. `playing.py` deals a
world's tasks out to the servers, and adds up what became of them.
"""

from baselines.continuous.fifo import Fifo
from baselines.continuous.static_batch import StaticBatch

__all__ = ["Fifo", "StaticBatch"]

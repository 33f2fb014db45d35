"""An upper bound on the tasks that any scheduler which decides epoch by epoch can complete in a world.

With hindsight, every arrival, channel and outage is known. An *offer* is then a task on a route in an epoch in which it
could be served alone. Whatever a scheduler does, it picks at most one offer of each task, and in each epoch its picks
keep to some linear *limits*, on the band and on the GPU's *load*: a weighted count of the batch's tasks.

Why the bound is a bound: put any price, from 0 up, on each limit, and let an offer pay for what it uses of them. Each
completed task counts 1, which is what its offer pays plus a *profit* of 1 minus that payment. Now add up both parts.

- No schedule uses more than the limits, so all payments together are at most the *rent*: every limit at its price.
- No task is served twice, so it makes at most the profit of its best offer, or 0 if it is better left out.

So completed <= rent + the sum of each task's best profit. This is weak duality.

For example, three tasks each need half of the band, in the only epoch. At a price of 0 the rent is 0, each profit is 1,
and the bound is 3. At a price of 2 for the band the rent is 2, each profit is 0, and the bound is 2, which is exact.

Since any prices give a bound, they need not be the best. A linear programme finds good ones for a window of epochs at
a time. Cutting the world up, or stopping the solver early, can make the bound looser but never wrong.

Start with `bound.py`, which adds up rent and profits. It uses `offers.py`, `limits.py` and `prices.py` in that order.
`loads.py` turns a latency profile, which need not be linear, into limits that are.
"""

from baselines.hindsight.bound import hindsight_bound

__all__ = ["hindsight_bound"]

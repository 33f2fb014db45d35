"""How an agent meets an epoch: what it observes of the queue, and what its action means."""

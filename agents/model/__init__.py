"""The set network: for training, as a policy, and as a scheduler that needs no torch."""

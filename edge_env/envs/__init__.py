"""The Gymnasium environments: thin shells around the simulator."""

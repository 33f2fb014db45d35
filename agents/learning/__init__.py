"""How the set network is trained: the settings, the scenarios, and the stages of a run."""

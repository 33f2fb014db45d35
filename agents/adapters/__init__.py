"""For other people's agents: what they train on, and how their models come to play in an evaluation."""

"""What every layer uses to refuse bad input: the one error, the limits, and validated arrays and settings."""

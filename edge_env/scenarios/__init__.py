"""Every setting of the system: its keys, the files that they name, the queue they need, the presets."""

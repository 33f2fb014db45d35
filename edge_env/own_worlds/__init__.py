"""Worlds that a function draws: what such a function returns, how it is named, called and checked.

`world.py` has the `World` that users fill in, and `devices.py` is a complete example. `drawing.py` calls a scenario's
function, `logged.py` adds the devices that its logs name, and `sampling.py` learns what it does from a few worlds. All
of it is plain NumPy. `worlds/preparing.py` then hands the arrays to the simulation.
"""

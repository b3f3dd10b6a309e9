"""The finite game in which players bid on a grid.

``finite`` turns it into integers, ``kernel`` visits its profiles in compiled code, ``enumeration``
shares that work among threads, and ``nfg`` writes the game for Gambit.
"""

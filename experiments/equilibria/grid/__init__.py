"""The finite game in which players bid on a grid.

``finite`` turns it into integers. In compiled code, ``curves`` finds a player's best strategies and
``kernel`` visits the profiles. ``enumeration`` shares that among threads, and ``nfg`` writes
the game for Gambit.
"""

"""The finite game in which players bid on a grid.

``finite`` turns it into integers for the kernel. ``enumeration`` lists its pure equilibria,
``induction`` solves it played in turns, and ``gambit`` writes it in either form.
"""

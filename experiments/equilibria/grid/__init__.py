"""The finite game in which players bid on a grid.

``finite`` turns it into integers for the kernel, and ``settled`` plays it where the kernel cannot.
``enumeration`` lists its pure equilibria, ``induction`` solves it played in turns, and ``gambit``
writes it in either form.
"""

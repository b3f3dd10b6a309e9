"""The mechanism for slots, compiled.

``ranking`` turns amounts into integers that compare alike. ``state`` holds the seating,
``search`` finds a newcomer's cheapest rival, ``arrivals`` applies the rules, ``prices`` finds
thresholds, and ``engine`` joins them to the rest of the package.
"""

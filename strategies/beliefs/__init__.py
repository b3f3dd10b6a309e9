"""Best replies to a prior, and equilibria of them.

``draws`` samples what bidders face, ``types`` sorts bidders by choice set and arrival,
``replies`` turns the samples into best bids, ``functions`` holds those, and ``solver`` iterates.
"""

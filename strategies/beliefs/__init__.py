"""Best replies to a prior, and equilibria of them.

``draws`` samples markets, ``prospects`` holds what their bidders face, ``types`` sorts bidders by
choice set and arrival, ``replies`` turns the samples into best bids, ``functions`` holds those, and
``solver`` iterates.
"""

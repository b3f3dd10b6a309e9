"""Amounts, bids, slots, matroids and the markets made of them."""

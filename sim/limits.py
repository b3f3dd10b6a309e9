"""Sizes past which input is refused at once, rather than left to exhaust time or memory."""

MAX_BIDS = 10_000_000
MAX_SLOTS = 1_000_000
MAX_CHOICES = 100_000_000
"""Slots named by all the choice sets of a market together."""
MAX_WINDOW = 100_000
"""Slots in one ``from``/``to`` window."""
MAX_BUNDLE = 400
"""Slots in one bundle."""
MAX_SCATTERED = 16
"""Slots in a bundle that is sure to be settled, though it is no run of adjacent slots."""
MAX_LOG_BYTES = 2_000_000_000
MAX_HEADER_BYTES = 16_000_000
"""Bytes in the first line of a CSV."""
MAX_COLUMNS = 20_000
MAX_TITLE_ROWS = 100
"""Rows above a log's header."""
MAX_EXPONENT = 100
"""A positive amount lies between 10**-MAX_EXPONENT and 10**MAX_EXPONENT."""
MAX_DIGITS = 4_000
"""Digits in an amount's numerator or denominator."""
LIVE_BIDS, LIVE_BIDS_A_BIDDER = 100_000, 100
"""An auction takes this many bids from live agents, and so many more for each of its bidders."""
MAX_RUNGS = 1_000
MAX_EXACT_BITS = 4_000_000_000
"""Bits that one column of amounts may take over its common denominator."""
MAX_PRICED = 500_000_000
"""Pairs of a forecast's request and a seat of its slots, to which a seller's prices are fitted."""

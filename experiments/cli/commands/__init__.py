"""One file for each command, named after it, with a function ``command``.

A file imports the library inside that function, so that ``--help`` stays quick.
"""

GROUPS = {
    "Try a rule of your own": ("hunt", "nash", "speculate", "existence", "paper"),
    "Play strategies against each other": (
        *("tournament", "dynamics", "evolve", "bayes", "entry", "decay", "strategies"),
    ),
    "Ask what cancelling is worth": ("seller", "sweep"),
    "Look at one market": ("run", "dashboard", "generate"),
}
"""The commands as ``--help`` lists them, by what a user wants to do."""

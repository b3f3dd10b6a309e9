"""Mesa, imported without its warning about a progress bar that this model never shows."""

import warnings

with warnings.catch_warnings():
    warnings.filterwarnings("ignore", message="IProgress not found")  # a notebook, no ipywidgets
    import mesa

__all__ = ["mesa"]

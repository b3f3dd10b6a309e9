"""One auction as a picture."""

from experiments.report.timeline.plot import SIZE, plot_timeline, timeline_figure

__all__ = ["SIZE", "plot_timeline", "timeline_figure"]

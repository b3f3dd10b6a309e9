"""Study files: a tournament or a sweep, written down as data."""

from experiments.studies.reader import read_study
from experiments.studies.study import STUDIES, Study

__all__ = ["STUDIES", "Study", "read_study"]

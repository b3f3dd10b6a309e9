from . import bayes as bayes
from . import dashboard as dashboard
from . import dynamics as dynamics
from . import equilibria as equilibria
from . import evolution as evolution
from . import hunt as hunt
from . import paper as paper
from . import replay as replay
from . import report as report
from . import rivals as rivals
from . import runner as runner
from . import seller as seller
from . import speculation as speculation
from . import studies as studies
from . import sweep as sweep
from . import tournament as tournament
from .markets import open_market as open_market
from .report import load as load

__version__: str

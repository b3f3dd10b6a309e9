from .catalogue import Catalogue as Catalogue
from .fixed import Logged as Logged
from .fixed import Overbidder as Overbidder
from .fixed import Truthful as Truthful
from .fixed import Underbidder as Underbidder
from .geometric import Geometric as Geometric
from .geometric import OneBid as OneBid
from .myopic import Myopic as Myopic

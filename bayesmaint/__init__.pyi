from . import datasets as datasets
from .common import BayesmaintWarning as BayesmaintWarning
from .common import ConvergenceWarning as ConvergenceWarning
from .common import DataError as DataError
from .curves.pointwise import log_likelihood as log_likelihood
from .curves.predictions import count_probabilities as count_probabilities
from .curves.predictions import expected_failures as expected_failures
from .curves.predictions import reliability as reliability
from .curves.predictions import remaining_life as remaining_life
from .curves.predictions import renewal_function as renewal_function
from .curves.sources import weibull as weibull
from .curves.storage import load as load
from .curves.storage import save as save
from .data.lifetimes import Lifetimes as Lifetimes
from .data.table import read_table as read_table
from .decisions.cost_plot import plot_cost as plot_cost
from .decisions.plan import Plan as Plan
from .decisions.policies import age_replacement as age_replacement
from .decisions.policies import block_replacement as block_replacement
from .decisions.policies import minimal_repair as minimal_repair
from .models.mixture_ph import MixturePH as MixturePH
from .models.priors import Prior as Prior
from .models.weibull_ph import WeibullPH as WeibullPH

__version__: str

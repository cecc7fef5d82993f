from . import modelling as modelling
from .errors import Assumption as Assumption
from .errors import InputError as InputError
from .jobs.checking import check as check
from .jobs.commands import advise as advise
from .jobs.commands import diagnose as diagnose
from .jobs.commands import fit as fit
from .jobs.commands import retro as retro
from .jobs.commands import run as run
from .jobs.commands import selftest as selftest
from .jobs.commands import write_report as write_report
from .jobs.comparing import Comparison as Comparison
from .jobs.comparing import compare as compare
from .jobs.exporting import export_ices as export_ices
from .jobs.exporting import export_sam as export_sam
from .jobs.inputs import copy_example as copy_example
from .jobs.inputs import init as init
from .jobs.limited import hindsight as hindsight
from .jobs.limited import limited as limited
from .jobs.listing import list_examples as list_examples
from .jobs.listing import list_rules as list_rules
from .jobs.mse import simulate as simulate
from .jobs.results import Results as Results
from .jobs.results import open_results as open_results
from .jobs.training import train as train

__version__: str

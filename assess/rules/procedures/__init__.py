"""Management procedures that read abundance indices."""

from assess.advice.rule import Rule
from assess.rules.procedures import empirical, harvest, network, one_index

PROCEDURES: tuple[type[Rule], ...] = (
    one_index.IndexRatio,
    one_index.IndexTarget,
    empirical.FixedProportion,
    empirical.WeightedIndexTarget,
    empirical.Trend,
    empirical.RelativeRate,
    empirical.CautiousRate,
    harvest.F01,
    empirical.Indicator,
    harvest.MixedRate,
    network.Neural,
)

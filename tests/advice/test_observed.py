from dataclasses import replace

import numpy as np
from advice.made_up import advice_for, builder, stock_of, table
from numpy.testing import assert_allclose, assert_array_equal

from assess.advice.observed import observed
from assess.stock import NO_AGE


def test_a_catch_between_bounds_is_its_lower_bound_and_not_its_shares_times_weight():
    stock = stock_of()
    stock = replace(stock, catch_lower=table([700.0], stock.catch_years, [NO_AGE]))
    assert_array_equal(observed(stock, 2010, 2008, 2011).catches[-3:], [700, np.nan, np.nan])


def test_a_catch_that_lacks_an_age_is_unknown_unless_that_age_is_never_reported():
    stock = stock_of()
    stock.catch_at_age.iloc[:, 0] = stock.catch_at_age.iloc[-2, 3] = np.nan
    whole = stock.catch_weight.iloc[0, 1:].sum()
    assert_allclose(observed(stock, 2010, 2009, 2010).catches[-3:], [whole, np.nan, whole])


def test_an_index_rule_that_can_only_roll_the_tac_over_warns():
    advice = advice_for(builder(), "index-ratio", year=2013, last_advice=300.0)
    assert advice.document["abc"] == 300
    assert any("only the TAC in force" in warning for warning in advice.warnings)

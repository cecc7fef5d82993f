"""Fits of different families in one ensemble."""

import pytest

import assess


def test_an_age_model_and_a_production_model_of_one_stock_are_pooled():
    settings = {"draws": 500, "advice.rho_adjust": "never"}
    ages = assess.advise("simulated-cod", out=False, overrides=settings)
    catch = ages.table("reported_catch")[["year", "catch"]]
    index = ages.summary.query("quantity == 'tsb' and year < 2025")[["year", "estimate"]]
    frames = {"catch_total": catch, "surveys": index.rename(columns={"estimate": "biomass"})}
    pool = assess.advise(frames, out=False, overrides=settings | {"production.priors": "jabba"})
    both = assess.ensemble({"ages": ages, "pool": pool}, out=False).advice
    own = [results.advice["ofl"]["median"] for results in (ages, pool)]
    assert [member["ofl"] for member in both["members"]] == pytest.approx(own)
    assert min(own) < both["ofl"]["median"] < max(own)
    assert "biomass" not in both["status"] and not both["reference_points"]
    catch["catch"] *= 1000
    with pytest.raises(assess.InputError, match="same unit"):
        assess.ensemble([ages, frames | {"catch_total": catch}], out=False)

"""Which cells of the catch table each part of the separable VPA covers, and whether it can."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from assess.errors import SettingError
from assess.stock import Stock

SHORTEST_WINDOW = 3
"""With two years the separable block has more unknowns than catches."""


@dataclass(frozen=True)
class Window:
    """Masks are `rows` by the stock's ages. Rows after the window's last year are in no part."""

    stock: Stock
    rows: range
    years: range
    """The separable years. The last is the model's last."""
    first_age: int
    plus_group: bool
    scaling_ages: tuple[int, ...]
    special_cohorts: tuple[int, ...]
    estimate_cohort_f: bool

    @property
    def oldest(self) -> int:
        """The last true age."""
        return self.stock.ages[-1] - self.plus_group

    @property
    def ages(self) -> range:
        return range(self.first_age, self.oldest + 1)

    @cached_property
    def year(self) -> np.ndarray:
        return np.repeat(np.array(self.rows)[:, None], len(self.stock.ages), axis=1)

    @cached_property
    def age(self) -> np.ndarray:
        return np.broadcast_to(self.stock.ages, self.year.shape)

    @property
    def cohort(self) -> np.ndarray:
        """The year at age 0."""
        return self.year - self.age

    @cached_property
    def catch(self) -> np.ndarray:
        """NaN where it is missing. An age that only a survey has is not caught."""
        table = self.stock.table("catch_at_age").reindex(columns=self.stock.ages, fill_value=0.0)
        return table.reindex(self.rows).to_numpy(float)

    @property
    def block(self) -> np.ndarray:
        return np.isin(self.year, self.years) & np.isin(self.age, self.ages)

    @property
    def unestimated(self) -> np.ndarray:
        """Year classes that have not reached the first separable age by the last year."""
        return (self.year <= self.years[-1]) & (self.cohort > self.years[-1] - self.first_age)

    @property
    def backward(self) -> np.ndarray:
        """The cells in which the VPA takes the catch as exact."""
        modelled = (self.year <= self.years[-1]) & (self.age <= self.oldest)
        return modelled & ~self.block & ~self.unestimated

    @property
    def fitted(self) -> np.ndarray:
        """The cells whose catch is an observation."""
        later = (self.year > self.rows[0]) & (self.year <= self.years[-1])
        return self.block | (later & (self.age > self.oldest))

    @property
    def own_f(self) -> dict[int, int]:
        """The special year classes that have their own F at the last true age, and its year."""
        when = {cohort: cohort + self.oldest for cohort in self.special_cohorts}
        before = range(self.rows[0], self.years[0]) if self.estimate_cohort_f else ()
        return {cohort: year for cohort, year in when.items() if year in before}

    @property
    def is_scaled(self) -> np.ndarray:
        """By row: whether F at the last true age follows F at the scaling ages."""
        year = self.year[:, 0]
        return (year < self.years[0]) & ~np.isin(year, list(self.own_f.values()))

    @property
    def scaling(self) -> np.ndarray:
        """The cells whose mean F it follows."""
        usual = np.isin(self.age, self.scaling_ages) & ~np.isin(self.cohort, self.special_cohorts)
        return usual & self.is_scaled[:, None]

    def check(self) -> None:
        """Raise `SettingError` at the first catch that the model cannot pass through."""
        self._check_backward()
        self._check_block()

    def _check_backward(self) -> None:
        first, is_caught = self.rows[0], self.catch > 0
        starts = (self.backward & (self.age == self.oldest)) | (
            (self.year == first) & (self.age > self.oldest)
        )
        if (gaps := (self.backward | starts) & np.isnan(self.catch)).any():
            raise self._catch_error(gaps, "is missing", "the VPA needs every catch on its way back")
        if (zeros := starts & ~is_caught).any():
            raise self._catch_error(
                zeros,
                "is zero",
                "the numbers there are worked out from it, and would be zero too",
                "sum the oldest ages into a younger plus group, ",
            )
        if (unscaled := self.is_scaled & ~(self.scaling & is_caught).any(axis=1)).any():
            ages = ", ".join(map(str, self.scaling_ages))
            raise SettingError(
                "separable_vpa.scaling_ages",
                f"F at age {self.oldest} in {self.year[unscaled][-1, 0]} follows F at ages {ages}, "
                "but each has a zero catch or is a special year class. Choose more or other ages.",
            )

    def _check_block(self) -> None:
        block, span = self.block, f"{self.years[0]}-{self.years[-1]}"
        for labels, what in [
            (self.age, "at age {}"),
            (self.year, "in {}"),
            (self.cohort, "of the {} year class"),
        ]:
            for label in np.setdiff1d(labels[block], labels[block & (self.catch > 0)]):
                year, age = (axis[block & (labels == label)][0] for axis in (self.year, self.age))
                raise SettingError(
                    "data.catch_at_age",
                    f"the separable window {span} has no positive catch {what.format(label)} "
                    f"(see age {age} in {year}), so nothing gives its numbers. Correct the catch, "
                    "or change separable_vpa.separable_years or first_separable_age.",
                )

    def _catch_error(self, cells: np.ndarray, state: str, why: str, or_: str = "") -> SettingError:
        year, age, more = self.year[cells][-1], self.age[cells][-1], int(cells.sum()) - 1
        others = f" (as {'is' if more == 1 else 'are'} {more} before it)" if more else ""
        return SettingError(
            "data.catch_at_age",
            f"the catch at age {age} in {year} {state}{others}, but {why}. Give that catch, {or_}"
            f"or start later with data.first_year = {year + 1}.",
        )

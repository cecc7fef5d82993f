"""NumPy or JAX arrays, named by their axes."""

from typing import Annotated, Any

Numbers = Annotated[Any, "any shape, element by element"]
Scalar = Annotated[Any, ""]
ByDraw = Annotated[Any, "draw"]
ByYear = Annotated[Any, "year"]
ByAge = Annotated[Any, "... age"]
"""Any other axes come before the ages."""
ByDrawAge = Annotated[Any, "draw age"]
ByDrawYear = Annotated[Any, "draw year"]
ByYearAge = Annotated[Any, "year age"]
ByDrawYearAge = Annotated[Any, "draw year age"]
Noise = Annotated[Any, "draw shock"]
"""Standard normal."""
ByRun = Annotated[Any, "run"]
ByStock = Annotated[Any, "stock"]
ByArea = Annotated[Any, "area"]
BySurvey = Annotated[Any, "survey"]
ByStockAge = Annotated[Any, "stock age"]
ByAreaYear = Annotated[Any, "area year"]
BySurveyYear = Annotated[Any, "survey year"]
ByDrawSurvey = Annotated[Any, "draw survey"]

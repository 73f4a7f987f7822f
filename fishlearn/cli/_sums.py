"""The flags that say how to add up the groups of a programme."""

from dataclasses import dataclass

import pandas as pd

from fishlearn.analysis import Results


@dataclass(frozen=True)
class SumFlags:
    by: list[str] | None = None  # if it is empty, all the sites of a species are added
    units: float | dict[str, float] | None = None
    area: float | dict[str, float] | None = None
    strata: str | None = None
    compared: str | None = None
    quantity: str | None = None

    @classmethod
    def from_flags(
        cls,
        by: list[str] | None,
        units: list[str] | None,
        area: list[str] | None,
        strata: str | None,
        compared: str | None,
        quantity: str | None,
    ) -> "SumFlags":
        if (area or strata) and not units:
            raise ValueError(
                "A whole stream needs its number of units, --stream-units."
            )
        if quantity and not compared:
            raise ValueError("--quantity is what --compare compares. Give both.")
        return cls(
            list(filter(None, by)) if by else None,
            _amounts(units, "--stream-units"),
            _amounts(area, "--stream-area"),
            strata,
            compared,
            quantity,
        )

    def compare(self, results: Results) -> pd.DataFrame:
        if self.compared is None:
            raise ValueError("A comparison needs its column, as in --compare section.")
        return results.compare(self.compared, self.by, self.quantity)

    def stream(self, results: Results) -> pd.DataFrame:
        if self.units is None:
            raise ValueError(
                "A whole stream needs its number of units, --stream-units."
            )
        return results.whole_stream(
            self.units, strata=self.strata, area=self.area, by=self.by
        )


def _amounts(texts: list[str] | None, flag: str) -> float | dict[str, float] | None:
    """Return one number, or one for each stratum, from texts such as 'pool=20'."""
    if not texts:
        return None
    try:
        found = {
            name: float(n) for name, _, n in (text.rpartition("=") for text in texts)
        }
    except ValueError:
        raise ValueError(
            f"{flag} takes a number, or STRATUM=NUMBER for each stratum; got {texts}."
        ) from None
    return found[""] if list(found) == [""] else found

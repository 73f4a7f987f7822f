"""Give all the sites of a survey one size."""

from dataclasses import replace

from fishlearn.io._survey import Survey
from fishlearn.io.layouts._measures import parse_size, widths_of

_COLUMNS = {"area": "area_m2", "reach_length": "reach_length_m"}


def with_site_size(
    survey: Survey, area: str | None, reach_length: str | None
) -> Survey:
    """Return the survey with this area or length at each site, in place of the file's.

    The sizes of pooled sites add. A length and a column of widths also give an area.
    """
    sizes, notes = survey.site_sizes.copy(), list(survey.notes)
    for name, text in (("area", area), ("reach_length", reach_length)):
        if text is not None:
            instead = ", in place of the file's" if name in sizes else ""
            words = name.replace("_", " ")
            notes.append(f"Every site was given the {words} {text}{instead}.")
            sizes[name] = parse_size(text, name) * sizes.get("pooled", 1.0)
    widths = widths_of(survey.sites)
    has_own_area = area is not None or "area" in survey.columns
    if reach_length is not None and widths is not None and not has_own_area:
        sizes["area"] = sizes["reach_length"] * widths
        notes.append("Each site's area is that length times its width.")
    known = {column: sizes[name] for name, column in _COLUMNS.items() if name in sizes}
    visits = survey.site_visits.assign(**known)
    return replace(survey, site_sizes=sizes, site_visits=visits, notes=notes)
